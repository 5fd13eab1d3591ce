"""A cube over time: interpolated between its dates, added up over periods, and inherited."""

from dataclasses import dataclass, replace

import numpy as np

from censal.errors import Fault, Faults
from censal.numerics.arrays import Floats, Ints, Labels, divide, group_sums
from censal.numerics.series import Series
from censal.tabular.columns import SEXES
from censal.tabular.cube import Cube
from censal.tabular.keys import Keys, rows_at
from censal.tabular.notes import Notes


@dataclass(frozen=True)
class Timeline:
    """A cube's rows as series, which every key but `date` tells apart. Each has its own dates.

    Results are (series, sexes, ages), or, after `inherited`, (areas, sexes, ages).
    """

    cube: Cube  # in order of series, then of time
    series: Keys
    owner: Ints  # the series of each row
    times: Floats  # of each row; zero in a table without dates
    ends: Floats  # of each row's period, if it has one, and else its time
    picked: Ints | None = None  # (areas, sexes or 1): the series that holds for each, or -1

    @classmethod
    def of(cls, cube: Cube, periods: tuple[Floats, Floats] | None = None) -> "Timeline":
        """`periods` are the start and the end of each row of a table of flows."""
        series, owner = cube.rows.without("date")
        times, ends = periods or (np.nan_to_num(cube.rows.times),) * 2
        order = np.lexsort((times, owner))
        return cls(cube.take(order), series, owner[order], times[order], ends[order])

    @property
    def first(self) -> Ints:
        """Each series' first row."""
        return np.searchsorted(self.owner, np.arange(len(self.series)))

    @property
    def last(self) -> Ints:
        return np.searchsorted(self.owner, np.arange(len(self.series)), "right") - 1

    def at(self, time: float) -> Floats:
        """Each series on a straight line between its dates, and held beyond them."""
        first = self.first
        following = first + np.add.reduceat(self.times <= time, first, dtype=np.intp)
        before, after = np.maximum(following - 1, first), np.minimum(following, self.last)
        share = divide(time - self.times[before], self.times[after] - self.times[before], 0)
        values = self.cube.values[before]
        if share.any():
            values += (self.cube.values[after] - values) * share[:, None, None]
        return self.pick(values)

    def total(self, start: Floats | float, stop: Floats | float) -> Floats:
        """The sum of the flows between two times, or each row's. A cut period gives its share."""
        share = divide(self._years_within(start, stop), self.ends - self.times, 0)
        return self._sums(np.nan_to_num(self.cube.values), share)

    def covered(self, start: Floats | float, stop: Floats | float) -> Floats:
        """How many of the years between two times have a figure."""
        return self._sums(1.0 * ~np.isnan(self.cube.values), self._years_within(start, stop))

    def _years_within(self, start: Floats | float, stop: Floats | float) -> Floats:
        return (np.minimum(self.ends, stop) - np.maximum(self.times, start)).clip(0)

    def _sums(self, values: Floats, weights: Floats) -> Floats:
        rows = np.flatnonzero(weights)
        weighted = values[rows] * weights[rows, None, None]
        return self.pick(group_sums(weighted, self.owner[rows], len(self.series)))

    def points(self) -> Series:
        """The total of each series, or of each area, at the dates where it is not blank."""
        totals = self.cube.totals
        known = ~np.isnan(totals)
        size = len(self.series)  # One more series stays empty, for the areas that have none.
        points = Series.from_points(self.owner[known], self.times[known], totals[known], size + 1)
        return points.of_rows(np.arange(size) if self.picked is None else self.picked[:, 0])

    def pick(self, values: Floats) -> Floats:
        """From an array by series, the one by area. An area that has no series gets NaN."""
        if self.picked is None:
            return values
        return rows_at(values, self.picked).reshape(len(self.picked), -1, values.shape[-1])

    def inherited(self, lineage: Labels, notes: Notes) -> "Timeline":
        """Give each area the series of the first name in its `lineage` that has one.

        A lineage (areas, names) runs from the area through its parents to "", which stands for
        the rows that name no area. A series by sex is inherited sex by sex.
        """
        names = list(dict.fromkeys(self.series.areas))
        # The extra row, of -1, is found by a name that has no rows.
        lookup = np.full((len(names) + 1, len(SEXES) if "sex" in self.series else 1), -1)
        name, sex = self.series.positions("area", names), self.series.positions("sex", SEXES)
        lookup[name[sex < 0]] = np.flatnonzero(sex < 0)[:, None]
        lookup[name[sex >= 0], sex[sex >= 0]] = np.flatnonzero(sex >= 0)

        position = {text: number for number, text in enumerate(names)}
        picked = np.full((len(lineage), lookup.shape[1]), -1)
        for generation in lineage.T:
            found = lookup[[position.get(text, -1) for text in generation]]
            picked = np.where(picked < 0, found, picked)
        notes.warn_of_strays(names, lineage.ravel(), self.cube.table)
        return replace(self, picked=picked)

    def required(self, areas: Labels) -> "Timeline":
        """Refuse areas that inherited nothing. If all share their series, keep one row for all."""
        assert self.picked is not None
        lacking, table = self.picked < 0, self.cube.table

        def fault_at(position: int) -> Fault:
            area = areas[position]
            if not lacking[position].all():
                sex, of = SEXES[lacking[position].argmax()], f" for area {area!r}" if area else ""
                return Fault("missing_sex", f"Add {sex} rows{of}.", table, column="sex", value=sex)
            message = (
                f"Add rows for area {area!r}, or rows without `area`, which hold for all others."
                if area
                else "The population names no area. Name it there, or leave `area` out here."
            )
            return Fault("missing_rows", message, table, column="area", value=area or None)

        with Faults() as faults:
            faults.add_each(np.flatnonzero(lacking.any(axis=1)), fault_at, areas)
        is_shared = (self.picked == self.picked[0]).all()
        return replace(self, picked=self.picked[:1]) if is_shared else self
