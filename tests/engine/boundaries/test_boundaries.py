"""Censuses on changing areas. Expected figures are worked by hand."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from censal.boundaries import harmonize_boundaries
from censal.totals import project_totals
from tests.support import ROOT, censuses, faults_of, read_csv, table, warning_codes

DATES = [2000, 2010, 2020]


def changes(*rows):
    columns = ["date", "from_area", "to_area", "weight"]
    return pd.DataFrame([dict(zip(columns, row, strict=False)) for row in rows])


def series(result):
    frame = result["population"]
    return frame.groupby("area")["population"].agg(lambda v: v.round(6).tolist()).to_dict()


def test_what_is_not_given_away_stays():
    population = censuses(DATES, A=[100, 200, 150], B=[None, None, 90], C=[7, 8, 9])
    result = harmonize_boundaries(population, changes((2015, "A", "B", 0.3)))
    assert series(result) == {"A": [70, 140, 150], "B": [30, 60, 90], "C": [7, 8, 9]}
    assert result["population"]["restated"].tolist() == [True, True, False] * 2 + [False] * 3
    assert result.warnings == []


def test_changes_follow_one_another():
    population = censuses(
        DATES, A=[100, 70, 75], B=[None, 50, None], C=[10, 12, None], D=[None, None, 70]
    )
    history = changes((2015, "B", "D"), (2015, "C", "D"), (2005, "A", "B", 0.4))
    assert series(harmonize_boundaries(population, history)) == {
        "A": [60, 70, 75],
        "D": [50, 62, 70],
    }


def test_a_split_without_weights_takes_them_from_the_next_census():
    population = censuses(DATES, A=[100, 90, 95], B=[None, 30, 60])
    result = harmonize_boundaries(population, changes((2005, "A", "B")))
    assert series(result) == {"A": [75, 90, 95], "B": [25, 30, 60]}
    assert warning_codes(result) == {"weights_estimated"}


def test_a_census_on_the_day_of_a_change_is_on_the_new_areas():
    population = censuses(DATES, A=[100, 60, 65], B=[50, 95, 99])
    result = harmonize_boundaries(population, changes((2010, "A", "B", 0.4)))
    assert series(result) == {"A": [60, 60, 65], "B": [90, 95, 99]}


def test_a_change_since_the_last_census_restates_them_all():
    result = harmonize_boundaries(censuses(DATES, A=[10, 20, 30]), changes((2024, "A", "B", 0.1)))
    assert series(result) == {"A": [9, 18, 27], "B": [1, 2, 3]}


def test_areas_that_exchanged_people_through_a_third_are_one_unit():
    population = censuses(DATES, A=[100, 80, 85], B=[50, 60, 45], C=[None, 25, 50], D=[5, 6, 7])
    population["name"] = population["area"].str.lower()
    history = changes((2005, "A", "C"), (2015, "B", "C"), (1990, "D", "A"))
    result = harmonize_boundaries(population, history, "group")
    assert series(result) == {"A+B+C": [150, 165, 180], "D": [5, 6, 7]}
    assert result["population"]["name"].unique().tolist() == ["a + b + c", "d"]


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ([(2005, "A", "B")], "missing_weight"),  # B had people of its own.
        ([(2005, "A", "B", 0.7), (2005, "A", "N", 0.6)], "invalid_weights"),
        ([(2005, "A", "B", 0.7), (2005, "A", "N")], "missing_weight"),
        ([(2005, "GONE", "B", 0.5)], "invalid_weights"),
        ([(2005, "A", "B", 30)], "out_of_range"),
    ],
)
def test_weights_that_cannot_be_right_are_refused(rows, code):
    population = censuses(DATES, A=[9, 8, 7], B=[5, 6, 7], N=[None, 2, 3], GONE=[4, None, None])
    fault = faults_of(harmonize_boundaries, population, changes(*rows))[0]
    assert (fault.code, fault.table) == (code, "changes")
    assert fault.row >= 1


def test_doubts_are_pointed_out():
    population = table("""
        area,parent,date,population
        A,X,2000,10
        B,Y,2000,20
        A,X,2010,12
        A,X,2020,40
    """)
    result = harmonize_boundaries(population, changes((2015, "B", "A"), (2015, "typo", "A")))
    assert {warning.code: warning.areas for warning in result.warnings} == {
        "unknown_area": ("typo",),
        "incomplete_areas": ("A",),
        "parents_changed": ("A",),
    }


@given(
    counts=st.lists(st.integers(0, 10**6), min_size=24, max_size=24),
    moves=st.dictionaries(
        st.tuples(st.sampled_from([2003, 2007, 2012]), *[st.sampled_from("ABCD")] * 2).filter(
            lambda move: move[1] != move[2]
        ),
        st.floats(0, 0.33),
        min_size=1,
    ),
    method=st.sampled_from(["restate", "group"]),
)
def test_totals_are_conserved_in_whole_persons(counts, moves, method):
    keys = [list("ABCD"), ["2000-07-01", "2010-07-01", "2020-07-01"], ["female", "male"]]
    population = pd.MultiIndex.from_product(keys, names=["area", "date", "sex"]).to_frame(False)
    population["population"] = counts
    history = changes(*((*move, weight) for move, weight in moves.items()))

    result = harmonize_boundaries(population, history, method, round=True)["population"]

    assert (result["population"] % 1 == 0).all()
    before, after = (f.groupby(["date", "sex"])["population"].sum() for f in (population, result))
    assert after.tolist() == before.tolist()


def suspects(population):
    warnings = project_totals(population, [2030], ["linear"]).warnings
    return {a for w in warnings if w.code == "possible_boundary_change" for a in w.areas}


def test_a_projection_points_at_an_undeclared_split_or_merger():
    steady = {"C": [9000, 9900, 10_800], "D": [4000, 4400, 4900], "E": [7000, 7600, 8400]}
    split = censuses(DATES, A=[50_000, 55_000, 50_000], B=[None, None, 10_000], **steady)
    merger = censuses(DATES, A=[50_000, 55_000, 75_000], B=[12_000, 13_000, None], **steady)
    transfer = censuses(DATES, A=[50_000, 55_000, 30_000], B=[20_000, 22_000, 54_000], **steady)
    assert suspects(split) == suspects(merger) == {"A"}
    assert suspects(transfer) == {"A", "B"}


@pytest.mark.parametrize("name", ["merida", "rio-negro"])
def test_areas_that_granados_made_comparable_raise_no_alarm(name):
    assert suspects(read_csv(ROOT / f"examples/{name}.csv")) == set()


def test_a_loss_is_no_sign_where_siblings_differ_as_much():
    def region(growths):
        others = {f"S{at}": [10_000, 10_000, 10_000 * g] for at, g in enumerate(growths)}
        return censuses(DATES, A=[10_000, 10_000, 7000], **others)

    assert suspects(region([0.98, 0.99, 1, 1.01, 1.02] * 2)) == {"A"}
    assert suspects(region([0.8, 0.9, 1, 1.15, 1.3] * 2)) == set()


def test_a_loss_is_found_among_a_countrys_areas():
    """So many are searched on another thread."""
    areas = {f"{n:05}": [10_000, 10_100, 10_200 + n % 100] for n in range(20_000)}
    assert suspects(censuses(DATES, **areas, cut=[10_000, 10_100, 6000])) == {"cut"}
