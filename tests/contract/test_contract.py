"""Numbers that people can publish: what must hold for every declared analysis and method."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from censal.tabular.columns import Kind
from censal.vocabulary.ages import AgeGroup
from censal.vocabulary.dates import add_years, date_at, decimal_year
from censal_service.analyses import all_analyses
from tests.contract.cases import Case, examples, methods_in, other_methods
from tests.support import warning_codes


def named(requests):
    return {
        " ".join([route, *methods_in(fields)])[:60]: Case.of(all_analyses()[route], **fields)
        for route, fields in requests
    }


EXAMPLES = named(examples())
CASES = EXAMPLES | named(other_methods())
SETS = ("method", "variant", "date")  # The keys that tell one set of figures from another


@cache
def sound(name):
    """A request and its result. If a method needs more than the example has, add it to NEEDS."""
    return CASES[name], CASES[name].run()


def each(*fields, methods=False, where=lambda case: True):
    """Run a test on the analyses that take these fields, and perhaps on each of their methods."""
    cases = CASES if methods else EXAMPLES
    names = [name for name, case in cases.items() if all(map(case.takes, fields)) and where(case)]
    assert names
    return pytest.mark.parametrize("name", names)


def has(*columns):
    return lambda case: {*columns} <= {*case.tables[case.main]}


def sums(table, keys):
    keys = [key for key in keys if key in table]
    return (
        table.astype(dict.fromkeys(keys, str))
        .assign(all=0)
        .groupby(["all", *keys])["population"]
        .sum()
    )


def assert_alike(result, expected):
    for name, table in expected.tables.items():
        assert_frame_equal(
            result[name], table, check_categorical=False, rtol=1e-7, atol=1e-7, obj=name
        )


def assert_publishable(case, result):
    for declared in case.analysis.tables:
        table = result.tables.get(declared.name, pd.DataFrame())
        for column in (c for c in declared.columns if c.name in table and c.kind is Kind.NUMBER):
            figures = table[column.name].astype(float)
            assert not np.isinf(figures).any(), column.name
            assert column.blanks or figures.notna().all(), column.name
            assert not (figures < min(column.minimum, 0)).any(), column.name
    cells, totals, parents, parts = map(
        result.tables.get, ("population", "totals", "parents", "components")
    )
    if cells is not None and totals is not None and "population" in totals:
        keys = [key for key in ("area", *SETS) if key in totals]
        assert_allclose(sums(cells, keys), sums(totals, keys)[sums(cells, keys).index])
    if cells is not None and parents is not None:
        top = parents[parents["area"].isna()]
        assert_allclose(sums(cells, SETS), sums(top, SETS)[sums(cells, SETS).index])
        if "control" in top:
            bound = top.dropna(subset="control")
            assert_allclose(bound["population"], bound["control"], atol=case.fields.get("round", 0))
    if parts is not None and "end_population" in parts:
        gains = parts.filter(["births", "net_migration", "net_adjustment"]).sum(axis=1)
        assert_allclose(
            parts["start_population"] + gains - parts["deaths"], parts["end_population"], atol=1e-6
        )


@each(methods=True)
def test_figures_are_finite_and_add_up(name):
    assert_publishable(*sound(name))


@each(methods=True)
def test_the_order_of_rows_changes_nothing(name):
    case, result = sound(name)
    shuffled = {path: table.sample(frac=1, random_state=0) for path, table in case.tables.items()}
    assert_alike(case.having(shuffled).run(), result)


@each("round", methods=True)
def test_whole_persons_still_add_up(name):
    case = sound(name)[0].asking(round=True)
    result = case.run()
    assert_publishable(case, result)
    first = next(iter(result.tables.values()))
    assert (
        first[first.filter(["population", "households", "participants"]).columns[0]] % 1 == 0
    ).all()


@each("dates", methods=True)
def test_a_figure_does_not_depend_on_the_other_dates(name):
    case, result = sound(name)
    table, first = next(iter(result.tables.items()))
    date = max(first["date"].astype(str))
    # A count is of the time up to the next date, which is then a part of the question.
    own = [date, add_years(date, 1)] if "end_date" in first else [date]
    alone = case.asking(dates=own, **({"until": None} if case.takes("until") else {}))
    beside = alone.asking(dates=[*own, add_years(date, -1), add_years(date, 40)]).run_or_refusal()
    # A model that rests on evidence reaches no further than it does, but always has its census.
    beside = beside or alone.asking(dates=[*own, case.tables["population"]["date"].max()]).run()
    figures = (each[table][each[table]["date"] == date] for each in (alone.run(), beside))
    assert_allclose(*(each.select_dtypes("number") for each in figures), rtol=1e-7)


@each("dates", "controls", methods=True, where=lambda case: "population" in case.tables)
def test_a_census_comes_back_as_counted_whatever_a_control_says(name):
    case, _ = sound(name)
    census = case.tables["population"].query("date == date.max()")
    date, total = census["date"].iloc[0], census["population"].sum()
    controls = [{"date": date, "population": 1.1 * total}]
    off = {field: None for field in ("until", "totals") if case.takes(field)}
    result = case.asking(dates=[date], controls=controls, **off).run()
    for method in result["population"].get("method", pd.Series([None])).unique():
        figures = (
            result["population"].query("method == @method") if method else result["population"]
        )
        assert_allclose(sums(figures, ["area"]), sums(census, ["area"]))
    assert "control_against_census" in warning_codes(result)


@each()
def test_a_blank_is_not_taken_as_zero_in_silence(name):
    case, result = sound(name)
    for path, table in case.tables.items():
        for column in table.select_dtypes("number"):
            cell = table.index == table[column].abs().idxmax()
            blank, zero = (
                case.having({path: table.assign(**{column: table[column].mask(cell, value)})})
                for value in (np.nan, 0)
            )
            unsaid = (given := blank.run_or_refusal()) and warning_codes(given) <= warning_codes(
                result
            )
            if unsaid and (as_zero := zero.run_or_refusal()):
                texts = [
                    [t.to_csv() for t in each.tables.values()] for each in (given, as_zero, result)
                ]
                assert texts[0] != texts[1] or texts[1] == texts[2], (path, column)


@each(where=has("area"))
def test_rows_of_an_unknown_area_are_used_or_reported(name):
    case, result = sound(name)
    for path, table in case.tables.items():
        if "area" in table and path != case.main:
            stray = table[table["area"] == table["area"][0]].assign(area="Stray")
            if given := case.having({path: pd.concat([table, stray])}).run_or_refusal():
                named = {area for warning in given.warnings for area in warning.all_areas}
                is_used = any("Stray" in table.to_csv() for table in given.tables.values())
                is_told = "Stray" in named or warning_codes(given) - warning_codes(result)
                assert is_used or is_told, path


def missing_the_last_date(own):
    return (
        own[own["date"] < own["date"].max()] if own.get("date", own["area"]).nunique() > 1 else own
    )


def with_only_the_last_date(own):
    return own[own["date"] == own["date"].max()] if "date" in own else own


def with_nobody(own):
    return own.assign(**own.filter(["population", "women", "births"]) * 0)


def with_an_earlier_open_age(own):
    if (
        "population" not in own
        or "age" not in own
        or not own["age"].astype(str).str.endswith("+").any()
    ):
        return own
    starts = own["age"].astype(str).map(lambda age: AgeGroup.of(age).start, na_action="ignore")
    if (first := starts[starts < starts.max()].max()) < 30:
        return own
    own = own.assign(age=own["age"].mask(starts >= first, f"{first:.0f}+"))
    return own.groupby([*own.columns.drop("population")], as_index=False, dropna=False).sum()


# Margins and changes of boundaries state what each area must have, so an odd one contradicts them.
@each(where=lambda case: has("area")(case) and not any(map(case.takes, ("margins", "changes"))))
@pytest.mark.parametrize(
    "odd", [missing_the_last_date, with_only_the_last_date, with_nobody, with_an_earlier_open_age]
)
def test_one_odd_area_does_not_fail_the_others(name, odd):
    case, result = sound(name)
    case = case.asking(
        **{
            field: None
            for field in ("controls", "totals")
            if field in case.tables and "population" in case.tables and case.takes("controls")
        }
    )
    table = case.tables[case.main]
    is_odd = table["area"] == table["area"][0]
    given = case.having({case.main: pd.concat([odd(table[is_odd]), table[~is_odd]])}).run()
    assert_publishable(case, given)
    for table_name, expected in result.tables.items():
        if "area" in expected and "age" in expected and table_name in given.tables:
            sibling = table["area"].iloc[-1]
            ages = (
                {*each["age"][each["area"] == sibling]} for each in (given[table_name], expected)
            )
            assert next(ages) == next(ages), table_name


def flows(case):
    """The tables of counts that have dates, and may say where their periods end."""
    declared = case.analysis.input_tables()
    return [
        path
        for path, table in case.tables.items()
        if "date" in table
        and path in declared
        and any(c.name == "end_date" for c in declared[path].columns)
    ]


@each(where=flows)
def test_flows_in_finer_periods_are_all_used(name):
    case, _ = sound(name)
    for path in flows(case):
        table = case.tables[path]
        if "end_date" not in table:
            years = min(np.diff(np.unique(table["date"].str[:4].astype(int))), default=1)
            table = table.assign(end_date=[add_years(date, years) for date in table["date"]])
        middle = (table["date"].map(decimal_year) + table["end_date"].map(decimal_year)) / 2
        half = table.assign(**table.select_dtypes("float") / 2)
        halves = pd.concat(
            [half.assign(end_date=middle.map(date_at)), half.assign(date=middle.map(date_at))]
        )
        whole, parted = (case.having({path: each}).run() for each in (table, halves))
        first = next(iter(whole.tables))
        # Finer periods tell more of how flows vary, and so may change a band.
        figures = (
            each[first].select_dtypes("float").filter(regex="(?<!lower)(?<!upper)$")
            for each in (parted, whole)
        )
        assert_allclose(*figures, rtol=0.01)


@each("launches", methods=True)
def test_a_backtest_is_blind_to_what_it_hides(name):
    case, _ = sound(name)
    case = case.asking(
        control="projected"
        if "projected" in str(case.analysis.request.model_fields["control"])
        else "none"
    )
    table = case.tables["population"]
    factor = np.random.default_rng(0).uniform(0.5, 2, len(table)) ** (
        table["date"] == table["date"].max()
    )
    other = case.having({"population": table.assign(population=table["population"] * factor)})
    known, changed = case.run()["errors"], other.run()["errors"]
    assert not np.allclose(known["observed"], changed["observed"])
    assert_allclose(known["projected"], changed["projected"])
