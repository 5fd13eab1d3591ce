"""Where a backtest cuts the past, and what it is then allowed to know."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats, Ints, divide, group_sums
from censal.numerics.series import Series
from censal.tabular.labels import take_labels
from censal.totals.panel import ROUND_YEARS, Panel
from censal.vocabulary.dates import DateLike, check_dates, decimal_year


def choose_launches(panel: Panel, launches: str | Iterable[DateLike]) -> list[str]:
    """Resolve `last`, `all` or a list of dates. Only the dates of censuses are looked at."""
    if not isinstance(launches, str):
        return _check_launches(panel, check_dates(launches, "launches"))
    if launches not in ("last", "all"):
        message = "Use last, all, or a list of dates."
        raise InputError(Fault("invalid_option", message, field="launches", value=launches))
    censuses = panel.censuses
    if censuses.counts.max() < 2:
        message = "A backtest hides a census, so some area needs at least two."
        raise InputError(Fault("too_few_censuses", message, "population", column="date"))
    cuts = (launches == "all" and _every_round(censuses)) or [_before_last_round(censuses)]
    return [panel.dates[position] for position in np.searchsorted(panel.times, cuts)]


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


def _check_launches(panel: Panel, launches: list[str]) -> list[str]:
    times = panel.censuses.times
    first, last = np.fmin.reduce(times, axis=1), times[:, -1]
    message = (
        "No area has a census on or before this launch and another after it. "
        f"The censuses run from {panel.dates[0]} to {panel.dates[-1]}."
    )
    with Faults() as faults:
        for launch in launches:
            if not ((first <= decimal_year(launch)) & (decimal_year(launch) < last)).any():
                faults.add(Fault("out_of_range", message, field="launches", value=launch))
    return launches


def censuses_until(censuses: Series, time: float) -> Series:
    """The same rows, without anything dated after `time`."""
    return censuses.take(np.arange(censuses.width) - censuses.count_after(np.array([time])))


@dataclass(frozen=True)
class Trial:
    """One launch: the panel that was known then, and the later counts to score against."""

    launch: str
    known: Panel
    areas: Ints  # the position of each known area in the whole panel
    at: Floats  # the distinct times of the hidden counts
    row: Ints  # for each hidden count, its area in `known`
    column: Ints  # and its time in `at`
    observed: Floats
    newcomers: Floats  # (parents, times): the people in areas that were not known at the launch

    def known_rates(self, rates: Series | None) -> Series | None:
        """The known areas' rates, for the periods that had begun by the launch."""
        if rates is None:
            return None
        past = censuses_until(rates, decimal_year(self.launch))
        return Series(past.times[self.areas], past.values[self.areas])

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

        share = divide(latest[self.row], tree.sibling_totals(latest)[parent], 0)
        counted, observed = sums(np.ones(len(cell))), sums(self.observed)
        complete = counted == tree.sibling_totals(np.ones(len(latest)))[:, None]
        same_round = np.abs(self.at[:, None] - self.at) < ROUND_YEARS
        scale = divide(observed @ same_round, (sums(share) * projected) @ same_round, 1)
        estimated = bool((~complete & (counted > 0)).any())
        return np.where(complete, observed, scale * projected) + self.newcomers, estimated


def cut_trial(panel: Panel, launch: str, targets: str) -> Trial:
    """Hide all that is dated after `launch`. Score the `next` census, the `last`, or `all`."""
    time = decimal_year(launch)
    past = censuses_until(panel.censuses, time)
    areas = np.flatnonzero(past.counts)
    tree = replace(
        panel.tree,
        area_labels=take_labels(panel.tree.area_labels, areas),
        names=None,
        parent_of_area=panel.tree.parent_of_area[areas],
    )
    dates = [date for date in panel.dates if date <= launch]
    known = Panel(tree, Series(past.times[areas], past.values[areas]), dates)

    times, values = panel.censuses.times[areas], panel.censuses.values[areas]
    hidden = times > time
    if targets == "next":
        hidden &= hidden.cumsum(axis=1) == 1
    elif targets == "last":
        hidden[:, :-1] = False
    at, column = np.unique(times[hidden], return_inverse=True)
    newcomers = np.zeros((len(tree.parents), len(at)))
    new, census = np.nonzero((past.counts == 0)[:, None] & np.isin(panel.censuses.times, at))
    cells = panel.tree.parent_of_area[new], np.searchsorted(at, panel.censuses.times[new, census])
    np.add.at(newcomers, cells, panel.censuses.values[new, census])
    return Trial(launch, known, areas, at, np.nonzero(hidden)[0], column, values[hidden], newcomers)
