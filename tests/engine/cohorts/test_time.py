"""Rows that are finer than a step, and results at dates inside one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.engine.cohorts.builders import (
    ASFR,
    FIVES,
    NO_DEATHS,
    SINGLES,
    assert_publishable,
    cells,
    frame,
    people,
    project,
)
from tests.support import faults_of, warning_codes

YEARS = np.arange(2020, 2025)
MODEL = {"life_expectancy": frame(life_expectancy=75)}


def component(result, name):
    return result["components"][name].tolist()


@pytest.mark.parametrize("source", ["totals", "net"])
def test_yearly_migrants_are_added_up_and_their_last_pace_goes_on(source):
    ages = {"age": "20-24"} if source == "net" else {}
    yearly = frame(date=YEARS, net_migration=[100, 200, 300, 400, 500], **ages)
    result = project(until=2030, migration={source: yearly})
    assert component(result, "net_migration") == pytest.approx([1500, 2500])
    assert "periods_added" in warning_codes(result)


def test_yearly_flows_are_added_up():
    flows = frame(origin="A", destination="B", date=YEARS, migrants=10)
    result = project(people(areas="AB"), migration={"flows": flows})
    assert component(result, "net_migration") == pytest.approx([-50, 50])


@pytest.mark.parametrize(("end", "expected"), [(2021, 500), (2025, 100), (2030, 50)])
def test_a_count_is_of_the_period_that_it_states(end, expected):
    result = project(migration={"totals": frame(date=2020, end_date=end, net_migration=100)})
    assert component(result, "net_migration") == pytest.approx([expected])


def test_periods_may_not_overlap():
    totals = frame(date=[2020, 2021], end_date=2025, net_migration=100)
    assert faults_of(project, migration={"totals": totals})[0].code == "invalid_period"


def test_yearly_rates_are_averaged_over_the_step():
    falling = frame(date=[*YEARS, 2025], tfr=np.linspace(4, 2, 6))
    births = [component(project(fertility={"tfr": t}), "births") for t in (falling, frame(tfr=3))]
    assert births[0] == pytest.approx(births[1])


def test_from_1_january_a_bare_year_is_the_calendar_year():
    base = people(ages=SINGLES).assign(date="2020-01-01")
    totals = frame(date=YEARS[:3], net_migration=[0, 1000, 0])
    result = project(base, "2023-01-01", MODEL, migration={"totals": totals})
    assert component(result, "net_migration") == pytest.approx([0, 1000, 0])


def test_rates_at_both_ends_give_arriagas_births():
    """With nobody dying, 1,000 women in each group bear 200 a year for each child of TFR."""
    tfr = frame(date=[2020, 2025], tfr=[4, 2])
    result = project(mortality=NO_DEATHS, fertility={"tfr": tfr}, rates_at="both_ends")
    assert component(result, "births") == pytest.approx([5 * (800 + 400) / 2])


def test_yearly_results_pass_through_the_steps_and_balance():
    options = {"until": 2030, "migration": {"totals": frame(net_migration=-300)}}
    steps, years = project(**options), project(**options, yearly=True)
    assert years["totals"]["date"].tolist() == [f"{year}-07-01" for year in range(2020, 2031)]
    assert_allclose(cells(years)[:, ::5], cells(steps))
    assert_allclose(component(years, "births"), np.repeat(component(steps, "births"), 5) / 5)
    assert_publishable(years)


@pytest.mark.parametrize("round", [False, True])
def test_a_projection_may_end_inside_a_step_and_meets_a_control_there(round):
    controls = frame(date="2027-03-15", population=61000)
    result = project(people(areas="AB"), "2027-03-15", controls=controls, round=round)
    assert result["parents"]["date"].tolist() == ["2020-07-01", "2025-07-01", "2027-03-15"]
    assert result["parents"]["population"].iloc[-1] == pytest.approx(61000)
    assert_publishable(result)


def test_a_blank_rate_lies_between_its_neighbours():
    blank, between = ASFR[3:9].copy(), ASFR[3:9].copy()
    blank[2], between[2] = np.nan, (0.15 + 0.08) / 2
    filled, stated = (
        project(fertility={"rates": frame(age=FIVES[3:9], asfr=r)}) for r in (blank, between)
    )
    assert component(filled, "births") == pytest.approx(component(stated, "births"))
    assert "rates_filled" in warning_codes(filled)


def test_an_area_with_blank_rates_takes_the_others():
    rates = frame(area=[*"AAAAAABBBBBB"], age=FIVES[3:9] * 2, asfr=[*ASFR[3:9], *[np.nan] * 6])
    of_a, of_b = component(project(people(areas="AB"), fertility={"rates": rates}), "births")
    assert of_b == pytest.approx(of_a)
    assert faults_of(project, people(areas="B"), fertility={"rates": rates[6:]})[0].column == "asfr"


def test_rates_that_stop_at_their_peak_are_doubted():
    cut = project(fertility={"rates": frame(age=FIVES[3:6], asfr=ASFR[3:6])})
    assert warning_codes(cut) - warning_codes(project()) == {"fertility_cut_short"}


def migrants(until=2030, population=None, **columns):
    result = project(population, until, migration={"totals": frame(**columns)})
    return component(result, "net_migration"), warning_codes(result)


def test_a_missing_year_goes_at_the_pace_of_its_neighbours():
    years = np.array([2020, 2021, 2023, 2024, 2025])
    moved, codes = migrants(date=years, end_date=years + 1, net_migration=[10, 20, 40, 50, 900])
    assert moved == pytest.approx([10 + 20 + 30 + 40 + 50, 5 * 900])
    assert "pace_continued" in codes
    assert "pace_continued" not in migrants(date=2020, end_date=2030, net_migration=1)[1]


def test_one_areas_periods_do_not_shorten_anothers():
    columns = {"area": [*"AAB"], "date": [2020, 2021, 2020], "end_date": [2021, 2025, None]}
    moved, _ = migrants(2025, people(areas="AB"), **columns, net_migration=[10, 40, 100])
    assert moved == pytest.approx([50, 100])


def test_counts_every_three_years_are_added_up():
    moved, _ = migrants(date=[2020, 2023, 2026, 2029], net_migration=[30, 60, 90, 120])
    assert moved == pytest.approx([30 + 40, 20 + 90 + 40])


def test_a_row_for_the_base_before_round_years_is_of_a_whole_step():
    base = people().assign(date=2023)
    moved, _ = migrants(2033, base, date=[2023, 2025, 2030], net_migration=500)
    assert moved == pytest.approx([500, 500])


@pytest.mark.parametrize(
    ("start", "until"), [("2020-01-01", "2035-01-01"), ("2019-12-31", "2034-12-31")]
)
def test_at_the_turn_of_the_year_bare_years_name_five_year_steps(start, until):
    base = people().assign(date=start)
    moved, _ = migrants(until, base, date=[2020, 2025, 2030], net_migration=[0, 1000, 0])
    assert moved == pytest.approx([0, 1000, 0], abs=1e-6)


def test_a_lone_rate_inside_a_step_counts_or_is_reported():
    """A triangle from 2 up to 4 and back has a mean of 3."""
    fertility = {"tfr": frame(date=[2020, 2022, 2025], tfr=[2, 4, 2])}
    indicators = project(fertility=fertility)["indicators"]
    assert indicators["total_fertility_rate"][0] == pytest.approx(3)
    assert "rows_inside_steps" in warning_codes(project(fertility=fertility, rates_at="both_ends"))


def test_rates_at_both_ends_of_a_calendar_year_are_centred_on_it():
    base = people(ages=SINGLES).assign(date="2020-01-01")
    fertility = {"tfr": frame(date=[2019, 2020, 2021], tfr=[1, 2, 3])}
    result = project(base, "2021-01-01", MODEL, fertility, rates_at="both_ends")
    assert result["indicators"]["total_fertility_rate"][0] == pytest.approx(2)


def test_births_hold_to_the_end_of_their_period():
    """The mothers double after one step, so held rates would double the births."""
    counts = np.where(np.isin(FIVES, ["25-29"]), 1000.0, 2000.0)
    births = frame(date=2020, end_date=2030, births=1000)
    fertility = {"births": births, "pattern": frame(age="25-29", share=1)}
    result = project(people(counts), 2030, NO_DEATHS, fertility)
    assert component(result, "births")[1] == pytest.approx(500)


def test_the_foreign_born_of_an_open_group_are_spread_as_the_base_is():
    foreign = frame(sex="female", age="60+", population=600)
    apart = cells(project(foreign_born=foreign), "migrant_population")[0, 0, 0]
    assert apart[-4:] == pytest.approx([0, 200, 200, 200])


def test_a_period_needs_no_date_beside_its_start_and_end():
    moved, _ = migrants(2025, start_date=2020, end_date=2030, net_migration=100)
    assert moved == pytest.approx([50])


def test_presets_that_miss_the_controls_are_pointed_out():
    controls = frame(date=2025, population=30000)
    alone, both = (project(controls=controls, presets=p) for p in (["medium"], ["medium", "low"]))
    assert warning_codes(both) - warning_codes(alone) == {"presets_run_free"}
