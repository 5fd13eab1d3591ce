"""Where a backtest cuts the past, and what it is then allowed to know."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.constraints.counted import ROUND_YEARS, Counted
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Ints, divide, group_sums
from censal.numerics.series import Series
from censal.tabular.labels import coded
from censal.tabular.scores import size_classes_of
from censal.vocabulary.dates import DateLike, check_dates, decimal_year


def choose_launches(counted: Counted, launches: str | Iterable[DateLike]) -> list[str]:
    """Resolve `last`, `all` or a list of dates. Only the dates of censuses are looked at."""
    if not isinstance(launches, str):
        return _check_launches(counted, check_dates(launches, "launches"))
    if launches not in ("last", "all"):
        message = "Use last, all, or a list of dates."
        raise InputError(Fault("invalid_option", message, field="launches", value=launches))
    censuses = counted.censuses
    if censuses.counts.max() < 2:
        message = "A backtest hides a census, so some area needs at least two."
        raise InputError(Fault("too_few_censuses", message, "population", column="date"))
    cuts = (launches == "all" and _every_round(censuses)) or [_before_last_round(censuses)]
    return [counted.dates[position] for position in np.searchsorted(counted.times, cuts)]


def _every_round(censuses: Series) -> list[float]:
    """The fewest cuts that fall in every interval between an area's censuses, but its first.

    From the very first census every method is a constant, which would blur the comparison.
    """
    usable = ~np.isnan(censuses.times[:, :-2])
    starts, ends = censuses.times[:, 1:-1][usable], censuses.times[:, 2:][usable]
    cuts: list[float] = []
    while len(starts):
        cuts.insert(0, starts.max())
        starts, ends = starts[ends <= cuts[0]], ends[ends <= cuts[0]]
    return cuts


def _before_last_round(censuses: Series) -> float:
    """The latest of the cuts that hide just the last census of the most areas."""
    previous, last = censuses.times[censuses.counts >= 2, -2:].T
    cuts = np.unique(previous)[::-1]
    begun = np.searchsorted(np.sort(previous), cuts, side="right")
    ended = np.searchsorted(np.sort(last), cuts, side="right")
    return float(cuts[np.argmax(begun - ended)])


def _check_launches(counted: Counted, launches: list[str]) -> list[str]:
    times = counted.censuses.times
    first, last = np.fmin.reduce(times, axis=1), times[:, -1]
    message = (
        "No area has a census on or before this launch and another after it. "
        f"The censuses run from {counted.dates[0]} to {counted.dates[-1]}."
    )
    with Faults() as faults:
        for launch in launches:
            if not ((first <= decimal_year(launch)) & (decimal_year(launch) < last)).any():
                faults.add(Fault("out_of_range", message, field="launches", value=launch))
    return launches


@dataclass(frozen=True)
class Trial:
    """One launch: what was known then, and the later counts to score against."""

    launch: str
    known: Counted
    areas: Ints  # the position of each known area among all areas
    at: Floats  # the distinct times of the hidden counts
    row: Ints  # for each hidden count, its area in `known`
    column: Ints  # and its time in `at`
    observed: Floats
    newcomers: Floats  # (parents, times): the people in areas that were not known at the launch

    @property
    def years(self) -> Floats:
        """From each hidden count back to its area's last known census."""
        return self.at[self.column] - self.known.censuses.last_time[self.row]

    def on(self, dates: Ints) -> "Trial":
        """Only the counts at some ordered positions in `at`."""
        kept = np.isin(self.column, dates)
        row, column = self.row[kept], np.searchsorted(dates, self.column[kept])
        then = replace(self, at=self.at[dates], newcomers=self.newcomers[:, dates])
        return replace(then, row=row, column=column, observed=self.observed[kept])

    def labels(self, whole: Counted, size_classes: Sequence[int]) -> dict[str, pd.Categorical]:
        """Each hidden count's area, date and size class. `whole` is what the trial was cut from."""
        axis = {name: cells.take(self.areas[self.row]) for name, cells in whole.tree.axis.items()}
        axis["date"] = coded(np.searchsorted(whole.times, self.at[self.column]), whole.dates)
        return axis | {"size_class": size_classes_of(self.known.latest[self.row], size_classes)}

    def known_rates(self, rates: Series | None) -> Series | None:
        """The known areas' rates, for the periods that had begun by the launch."""
        if rates is None:
            return None
        return rates.until(decimal_year(self.launch)).of_rows(self.areas)

    def observed_totals(self, projected: Floats) -> tuple[Floats, bool]:
        """Each parent's true total at each time, and whether any had to be estimated.

        Where only some of a parent's areas were counted on a date, its `projected` total is
        scaled by how those counted in that round, taken together, differ from their share of it.
        """
        tree, latest = self.known.tree, self.known.latest
        parent = tree.parent_of_area[self.row]
        cell = parent * len(self.at) + self.column

        def sums(values: Floats) -> Floats:
            return group_sums(values, cell, projected.size).reshape(projected.shape)

        share = divide(latest[self.row], tree.with_siblings(latest)[self.row], 0)
        counted, observed = sums(np.ones(len(cell))), sums(self.observed)
        complete = counted == tree.sibling_totals(np.ones(len(latest)))[:, None]
        scale = divide(self._in_round(observed), self._in_round(sums(share) * projected), 1)
        estimated = bool((~complete & (counted > 0)).any())
        return np.where(complete, observed, scale * projected) + self.newcomers, estimated

    def _in_round(self, values: Floats) -> Floats:
        """The sums of (parents, times) over all the times in the same round as each."""
        before = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
        first = np.searchsorted(self.at, self.at - ROUND_YEARS, "right")
        return before[:, np.searchsorted(self.at, self.at + ROUND_YEARS)] - before[:, first]


def cut_trial(counted: Counted, launch: str, targets: str) -> Trial:
    """Hide all that is dated after `launch`. Score the `next` census, the `last`, or `all`."""
    time = decimal_year(launch)
    known, areas = counted.until(time)
    times, values = counted.censuses.times[areas], counted.censuses.values[areas]
    hidden = times > time
    if targets == "next":
        hidden &= hidden.cumsum(axis=1) == 1
    elif targets == "last":
        hidden[:, :-1] = False
    at, column = np.unique(times[hidden], return_inverse=True)
    newcomers = np.zeros((len(known.tree.parents), len(at)))
    is_new = counted.censuses.first_time > time
    new, census = np.nonzero(is_new[:, None] & np.isin(counted.censuses.times, at))
    cells = (
        counted.tree.parent_of_area[new],
        np.searchsorted(at, counted.censuses.times[new, census]),
    )
    np.add.at(newcomers, cells, counted.censuses.values[new, census])
    return Trial(launch, known, areas, at, np.nonzero(hidden)[0], column, values[hidden], newcomers)
