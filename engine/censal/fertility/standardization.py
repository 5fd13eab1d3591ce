"""Compare fertility net of differences in structure (Morales 1985, 3.3.4)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.fertility import counting
from censal.fertility import standardization_tables as tables
from censal.fertility.groups import DEFAULT_REPRODUCTIVE_AGES, Classes, check_span
from censal.fertility.measures import (
    DEFAULT_INTERVAL,
    bounded,
    poisson_rate,
    weighted_poisson_interval,
)
from censal.fertility.periods import periods_of
from censal.fertility.report import Report, as_standard, most_detailed
from censal.fertility.tables import check_own_columns, keyed_by
from censal.fertility.women import check_input
from censal.numerics.arrays import Floats, divide
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.columns import Table
from censal.tabular.cube import Cube
from censal.tabular.keys import keys_of
from censal.tabular.labels import categories
from censal.vocabulary.ages import AgeGroup
from censal.vocabulary.methods import MethodSpec, choose_method

DEFAULT_VARIABLES = ("age",)

Measures = dict[str, Floats]


def kitagawa(
    rates: Floats, shares: Floats, standard_rates: Floats, standard_shares: Floats
) -> tuple[Floats, Floats]:
    """Split the difference between two crude rates into the effects of rates and of structure.

    Each difference is weighted by the mean of the other factor, so that nothing is left over. A
    cell that is empty on one side has no rate there, and counts wholly as structure.
    """
    rates = np.where(shares > 0, rates, np.where(standard_shares > 0, standard_rates, 0))
    standard_rates = np.where(standard_shares > 0, standard_rates, rates)
    rate_effect = (rates - standard_rates) * (shares + standard_shares) / 2
    structure_effect = (shares - standard_shares) * (rates + standard_rates) / 2
    return rate_effect.sum(axis=1), structure_effect.sum(axis=1)


def expected_births(rates: Floats, women: Floats) -> Floats:
    """The births of these women at these rates. A cell without women needs no rate."""
    return np.where(women == 0, 0, rates * women).sum(axis=1)


@leaving_out_bad_areas
@np.errstate(all="ignore")
def standardize_fertility(
    *,
    rates: pd.DataFrame | None = None,
    births: pd.DataFrame | None = None,
    women: pd.DataFrame | None = None,
    total_population: pd.DataFrame | None = None,
    standard: Mapping[str, pd.DataFrame | None] | None = None,
    method: MethodSpec | None = None,
    variables: Sequence[str] = DEFAULT_VARIABLES,
    reproductive_ages: str = DEFAULT_REPRODUCTIVE_AGES,
    group_by: Sequence[str] = (),
    interval: float = DEFAULT_INTERVAL,
) -> Result:
    """Standardize crude and general rates by `variables`, directly or indirectly.

    `standard` holds the same four tables; without it, the standard is all cases pooled. Without
    a `method`, the direct one is used if the tables allow. Returns `indicators`, and
    `decomposition` if both sides have rates and women.
    """
    choice = None if method is None else choose_method(method, tables.METHODS, "method")
    span = check_span(reproductive_ages, "reproductive_ages")
    given = {"rates": rates, "births": births, "women": women, "total_population": total_population}
    report, ours, theirs = _read(given, standard or {}, variables, group_by)

    cells = _Cells(report, [ours, theirs], variables, span)
    own = cells.count(ours)
    base = cells.count(theirs) if theirs.cubes else own.pooled()

    can_be_direct = own.rates is not None and base.women is not None
    if choice is None:
        choice = choose_method("direct" if can_be_direct else "indirect", tables.METHODS, "method")
    ratio = _fertility_ratio(report, own, base, interval)
    if choice.method is tables.DIRECT:
        measures = _direct(own, base, interval)
    else:
        measures = _indirect(own, base, interval)
    message = "Some cells have women on one side, but no rate on the other. Use wider cells."
    report.give_up(np.isnan(measures["expected_births"]), "missing_rates", message, "rates")
    for side, prefix in ((own, "observed"), (base, "standard")):
        for name, persons in side.denominators().items():
            if side.births is not None:
                measures[f"{prefix}_{name}"] = report.ratio(side.births, persons, "persons")
    report.add(tables.INDICATORS, measures | ratio, {"method": categories([choice.label])})
    _add_decomposition(report, own, base)
    return report.result(tables.RESULTS)


@dataclass(frozen=True)
class _Population:
    """What is known of one side of the comparison: (cases, cells) or (cases,), or None."""

    rates: Floats | None
    women: Floats | None
    births: Floats | None
    persons: Floats | None
    counted: bool  # its births were counted, not worked out from rates

    def denominators(self) -> Measures:
        women = None if self.women is None else self.women.sum(axis=1)
        known = {"crude_birth_rate": self.persons, "general_fertility_rate": women}
        return {name: persons for name, persons in known.items() if persons is not None}

    def pooled(self) -> "_Population":
        """All cases with full data added up, as the standard of each."""
        if self.rates is None or self.women is None or self.births is None:
            message = "Give a standard; or, to pool one, women and their specific rates or births."
            raise InputError(Fault("missing", message, field="standard"))
        whole = ~np.isnan(self.births + expected_births(self.rates, self.women))

        def pool(values: Floats) -> Floats:
            return np.broadcast_to(values[whole].sum(axis=0), values.shape)

        women = pool(self.women)
        rates = divide(pool(np.where(self.women == 0, 0, self.rates * self.women)), women)
        persons = None if self.persons is None else pool(self.persons)
        return _Population(rates, women, pool(self.births), persons, self.counted)


class _Side(NamedTuple):
    """The tables of one side of the comparison, by their names in `tables.OWN`."""

    cubes: dict[str, Cube]
    years: Floats  # that its births cover


class _Cells:
    """Every combination of the variables: age groups, by the classes found in any table."""

    def __init__(
        self, report: Report, sides: list[_Side], variables: Sequence[str], span: AgeGroup
    ) -> None:
        further = [name for name in variables if name != "age"]
        detailed = []
        for name, cube in (item for side in sides for item in side.cubes.items()):
            has_ages = cube.has_ages or "age" not in variables
            if name != "total_population" and has_ages and all(n in cube.rows for n in further):
                detailed.append(cube)
                if name != "births":  # Births are folded into the ages that the others have.
                    span = counting.narrowed(report, span, cube)
        self._report = report
        self._ages = (
            counting.shared_ages(report, span, *detailed) if "age" in variables else (span,)
        )
        self._classes: dict[str, Classes | None] = {cube.table: None for cube in detailed}
        if further and detailed:
            rows = pd.concat([pd.DataFrame(cube.rows.axis)[further] for cube in detailed])
            combinations, codes = keys_of(rows.astype("str").astype("category"), further)
            labels = [combinations.describe(position) for position in range(len(combinations))]
            parts = np.split(codes, np.cumsum([len(cube.rows) for cube in detailed]))
            for cube, part in zip(detailed, parts, strict=False):
                self._classes[cube.table] = Classes(further[0], labels, part)

    def count(self, side: _Side) -> _Population:
        """Women and persons count for as many years as the births do."""
        rates = women = births = persons = None
        if cube := side.cubes.get("women"):
            women = self._by_cell(counting.persons, cube) * side.years[:, None]
        if cube := side.cubes.get("rates"):
            rates = self._by_cell(counting.rates, cube)
        if cube := side.cubes.get("births"):
            births = counting.total(self._report, cube)
            if rates is None and women is not None and cube.table in self._classes:
                rates = divide(self._by_cell(counting.events, cube), women)
        elif rates is not None and women is not None:
            births = expected_births(rates, women)
        if cube := side.cubes.get("total_population"):
            persons = counting.total(self._report, cube) * side.years
        return _Population(rates, women, births, persons, counted="births" in side.cubes)

    def _by_cell(self, count: Callable[..., Floats], cube: Cube) -> Floats:
        cells = count(self._report, cube, self._ages, self._classes.get(cube.table))
        return cells.reshape(len(cells), -1)


def _read(
    own: Mapping[str, pd.DataFrame | None],
    standard: Mapping[str, pd.DataFrame | None],
    variables: Sequence[str],
    group_by: Sequence[str],
) -> tuple[Report, _Side, _Side]:
    further = [name for name in variables if name != "age"]
    check_own_columns(further, tables.OWN.values(), "variables")
    check_own_columns([*further, *group_by], tables.OWN.values(), "group_by")
    check_own_columns(group_by, tables.RESULTS, "group_by")
    sides: list[dict[str, tuple[pd.DataFrame, Table]]] = [{}, {}]
    with Faults() as faults:
        for side, frames, declared in zip(
            sides, (own, standard), (tables.OWN, tables.STANDARD), strict=True
        ):
            for name, plain in declared.items():
                table = _with_variables(plain, variables, group_by)
                if (frame := check_input(frames.get(name), table, faults)) is not None:
                    side[name] = (frame if frames is own else as_standard(frame)), table
        if not {"rates", "births"} & sides[0].keys():
            faults.add(Fault("missing", "Give rates, or births and women.", "rates"))
    lead = most_detailed({name: frame for name, (frame, _) in sides[0].items()}, group_by)
    report = Report(sides[0][lead][0], lead, group_by)
    return report, _read_side(report, sides[0]), _read_side(report, sides[1])


def _read_side(report: Report, given: Mapping[str, tuple[pd.DataFrame, Table]]) -> _Side:
    cubes, delay, years = {}, np.zeros(1), np.ones(1)
    for name, (frame, table) in given.items():
        if name == "rates":
            cubes[name] = counting.read_asfr(report, frame, table)
        elif name == "births":
            cubes[name] = report.read(frame, table)[name]
            delay, years = periods_of(report, table.name)
            delay, years = np.nan_to_num(delay), np.nan_to_num(years, nan=1)
        else:  # They are counted at a moment, which may be any date within the births' period.
            (cubes[name],) = report.read(frame, table, (delay, years)).values()
    return _Side(cubes, years)


def _with_variables(table: Table, variables: Sequence[str], group_by: Sequence[str]) -> Table:
    """Rates and women must have every variable. Births may, and rates may have no other."""
    needs_all = table.name.endswith(("rates", "women"))
    if needs_all and "age" in variables:
        columns = (replace(c, required=True) if c.name == "age" else c for c in table.columns)
        table = replace(table, columns=tuple(columns))
    elif table.name.endswith("rates"):
        columns = (column for column in table.columns if column.name != "age")
        table = replace(table, columns=tuple(columns))
    table = keyed_by(table, [name for name in variables if name != "age"], required=needs_all)
    return keyed_by(table, group_by, required=False)


def _direct(own: _Population, base: _Population, confidence: float) -> Measures:
    if own.rates is None or base.women is None:
        raise InputError(Fault("missing", f"It needs: {tables.DIRECT.needs}", field="method"))
    if not (base.women > 0).any():
        raise InputError(Fault("zero_denominator", "It has no women.", "standard.women"))
    expected = expected_births(own.rates, base.women)
    interval = None
    if own.counted and own.women is not None:
        births = np.where(own.women == 0, 0, own.rates * own.women)
        interval = weighted_poisson_interval(births, divide(base.women, own.women, 0), confidence)
    measures = {"expected_births": expected}
    for name, persons in base.denominators().items():
        measures[name] = rate = divide(expected, persons)
        if interval is not None:
            lower, upper = (np.where(np.isnan(rate), np.nan, end / persons) for end in interval)
            measures |= bounded(name, rate, (lower, upper))
    return measures


def _indirect(own: _Population, base: _Population, confidence: float) -> Measures:
    """The standard's rate times the standardized fertility ratio, Morales's short form."""
    if own.births is None or own.women is None or base.rates is None:
        raise InputError(Fault("missing", f"It needs: {tables.INDIRECT.needs}", field="method"))
    if not (own.women > 0).any():
        raise InputError(
            Fault("zero_denominator", "There are no women to expect births of.", "women")
        )
    expected = expected_births(base.rates, own.women)
    measures = {"expected_births": expected}
    for name, persons in base.denominators().items():
        if base.births is not None:
            exposure = divide(expected, divide(base.births, persons))
            measures |= _rate(name, own.births, exposure, own.counted, confidence)
    return measures


def _fertility_ratio(
    report: Report, own: _Population, base: _Population, confidence: float
) -> Measures:
    if own.births is None or own.women is None or base.rates is None:
        return {}
    expected = expected_births(base.rates, own.women)
    message = "The standard has no rate for some cells with women, so some measures are blank."
    report.warn(np.isnan(expected) & ~np.isnan(own.women.sum(axis=1)), "missing_rates", message)
    message = "No births are expected at the standard's rates, so some measures are blank."
    report.warn(expected == 0, "zero_denominator", message)
    return _rate("standardized_fertility_ratio", own.births, expected, own.counted, confidence)


def _rate(name: str, births: Floats, over: Floats, counted: bool, confidence: float) -> Measures:
    return poisson_rate(name, births, over, confidence) if counted else {name: divide(births, over)}


def _add_decomposition(report: Report, own: _Population, base: _Population) -> None:
    if own.rates is None or own.women is None or base.rates is None or base.women is None:
        return
    ours, theirs = own.denominators(), base.denominators()
    measures = [name for name in ours if name in theirs]
    parts = []
    for name in measures:
        shares = divide(own.women, ours[name][:, None])
        standard_shares = divide(base.women, theirs[name][:, None])
        rate, standard = (
            expected_births(own.rates, shares),
            expected_births(base.rates, standard_shares),
        )
        effects = kitagawa(own.rates, shares, base.rates, standard_shares)
        parts.append([rate, standard, rate - standard, *effects])
    names = ("rate", "standard_rate", "difference", "rate_effect", "structure_effect")
    columns = dict(zip(names, np.stack(parts, axis=-1), strict=True))
    report.add(tables.DECOMPOSITION, columns, {"measure": categories(measures)})
