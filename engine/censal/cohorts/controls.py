"""Bring each step's population to its parents' controls, in total or by sex and age."""

from dataclasses import dataclass

import numpy as np

from censal.cohorts.assumptions import KEYS, Dated, Reader
from censal.cohorts.parts import Given
from censal.constraints.proration import prorate
from censal.errors import Fault, Faults
from censal.mortality.ages import check_whole_life
from censal.numerics.arrays import Floats, Ints, divide
from censal.tabular.by_age import read_counts_by_age
from censal.tabular.cases import Cases, cases_of
from censal.tabular.columns import SEXES
from censal.vocabulary.age_lists import ages_from, position_in, starts

# Rounds of fitting controls of different detail in turn. Those that agree need a few dozen.
MAX_ROUNDS = 200
# A control that moves its parent by more than this in one step is probably of another area.
DOUBTFUL_CHANGE = 0.2


@dataclass(frozen=True)
class Margin:
    """The controls of one level of detail. Each cell of sex and age counts toward one column."""

    column: Ints  # by cell
    parents: Ints
    dated: Dated  # (parents, columns)

    def add_up(self, cells: Floats) -> Floats:
        return cells @ np.eye(self.column.max() + 1)[self.column]


class Controls:
    """Scales all areas under one parent alike, so the fitting is done on their sums."""

    def __init__(self, given: Given, reader: Reader) -> None:
        self._reader, self._tree = reader, reader.base.tree
        self._groups = self._tree.of_sibling_groups()
        self._group_of_area = np.searchsorted(self._tree.groups, self._tree.parent_of_area)
        self.margins = _read_margins(given, reader)
        self._base_sums = self._groups.totals(self._sum_groups(reader.base.people))

    def meet(self, people: Floats, time: float) -> Floats:
        """People (areas, sexes, ages), scaled to the controls at the end of a step."""
        targets = [self._targets(margin, time) for margin in self.margins]
        sums = self._sum_groups(people)
        fitted = self._fit(sums, targets)
        self._report(sums, fitted, targets)

        group = self._group_of_area
        cells = people.reshape(len(people), -1)
        scaled = cells * divide(fitted, sums, 0)[group]
        if (unplaced := np.where(sums == 0, fitted, 0)).any():
            sizes = cells.sum(axis=1)
            sizes = np.where(np.bincount(group, sizes)[group] > 0, sizes, 1)
            scaled += unplaced[group] * (sizes / np.bincount(group, sizes)[group])[:, None]
            message = "A control has people where these areas had none. They were shared by size."
            self._reader.warn(
                self._tree.areas[unplaced.sum(axis=1)[group] > 0], "control_shared", message
            )
        return scaled.reshape(people.shape)

    def _sum_groups(self, people: Floats) -> Floats:
        return self._tree.sibling_totals(people.reshape(len(people), -1))[self._tree.groups]

    def _targets(self, margin: Margin, time: float) -> Floats:
        """By parent and column. The base leads up to the first date; the last ends the control."""
        dated, start = margin.dated, self._reader.base.times[0]
        first, last = dated.times[dated.first, None], dated.times[dated.last, None]
        at_base, stated = margin.add_up(self._base_sums)[margin.parents], dated.at(time)
        leading_up = at_base + (stated - at_base) * divide(time - start, first - start)
        targets = np.full((len(self._tree.parents), stated.shape[1]), np.nan)
        targets[margin.parents] = np.select(
            [time < first, time > last], [leading_up, np.nan], stated
        )
        message = "The controls of these parents end early. After that, their areas run free."
        self._reader.warn(
            self._tree.parents[margin.parents[time > last[:, 0]]], "controls_ended", message
        )
        return targets

    def _fit(self, sums: Floats, targets: list[Floats]) -> Floats:
        """Iterative proportional fitting. If margins disagree, the last and finest one is met."""
        fitted, sizes = sums, sums.sum(axis=1, keepdims=True) + 1e-9
        for _ in range(MAX_ROUNDS):
            largest_change = 0.0
            for margin, target in zip(self.margins, targets, strict=True):
                now = margin.add_up(fitted)
                wanted = prorate(now, target, self._groups, sizes)
                evenly = 1 / np.bincount(margin.column)[margin.column]
                shares = divide(fitted, now[:, margin.column])
                fitted = np.where(np.isnan(shares), evenly, shares) * wanted[:, margin.column]
                largest_change = max(largest_change, (np.abs(wanted - now) / (now + 1)).max())
            if len(self.margins) == 1 or largest_change < 1e-12:
                break
        return fitted

    def _report(self, sums: Floats, fitted: Floats, targets: list[Floats]) -> None:
        parents, reached = self._tree.parents, self._groups.totals(fitted)
        for margin, target in zip(self.margins, targets, strict=True):
            missed = (np.abs(margin.add_up(reached) - target) > 0.5).any(axis=1)
            message = "The controls of these parents conflict with outer or finer ones, which won."
            self._reader.warn(parents[missed], "controls_disagree", message)
        before, after = self._groups.totals(sums).sum(axis=1), reached.sum(axis=1)
        controlled = np.any([~np.isnan(target[:, 0]) for target in targets], axis=0)
        doubtful = controlled & (np.abs(after - before) > DOUBTFUL_CHANGE * before)
        message = (
            "The controls of these parents are far from what the assumptions give. "
            "Check that the population table has all of their areas, in the same units."
        )
        self._reader.warn(parents[doubtful], "doubtful_controls", message)


def _read_margins(given: Given, reader: Reader) -> list[Margin]:
    """A margin for each level of detail that the rows have, the coarsest first."""
    name, frame = given
    reader.base.tree.find_parents(frame, name)
    stated = frame.reindex(columns=["age", "sex"]).notna()
    margins = []
    for _, rows in frame.groupby([stated["age"], stated["sex"]]):
        blank = [key for key in ("age", "sex") if key in rows and rows[key].isna().all()]
        margins.append(_read_margin(Given(name, rows.drop(columns=blank)), reader))
    return margins


def _read_margin(given: Given, reader: Reader) -> Margin:
    (name, frame), base = given, reader.base
    if "age" in frame:
        counts, warnings = read_counts_by_age(frame, name, "population", KEYS)
        check_whole_life(counts)
        reader.pass_on(warnings)
        counts = counts.regroup(ages_from(np.intersect1d(starts(counts.ages), starts(base.ages))))
        cases, values = counts.cases, counts.values
        column = position_in(counts.ages, base.ages)
    else:
        cases, case = cases_of(frame, KEYS)
        values = frame["population"].to_numpy()[np.argsort(case), None]
        column = np.zeros(len(base.ages), dtype=np.intp)

    males = column
    if "sex" in frame:
        males = column + values.shape[1]
        cases, values = _pair_sexes(name, cases, values)
    dated = Dated.of(cases, values)
    parents = base.tree.find_parents(dated.series.keys, name)
    return Margin(np.concatenate([column, males]), parents, dated)


def _pair_sexes(name: str, cases: Cases, values: Floats) -> tuple[Cases, Floats]:
    """Cases are sorted with `sex` last, so each female row is followed by its male one."""
    merged, row = cases_of(cases.keys, ("area", "date"))
    with Faults() as faults:
        faults.add_each(
            np.flatnonzero(np.bincount(row) < len(SEXES)),
            lambda at: Fault("missing_sex", f"Give both sexes for {merged.describe(at)}.", name),
        )
    return merged, values.reshape(len(merged), -1)
