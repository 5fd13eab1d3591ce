"""The balancing equation, as far as the registers allow it and have kept to past censuses."""

from dataclasses import dataclass

import numpy as np

from censal.forecast.evidence.faults import without_crises
from censal.forecast.evidence.known import Evidence
from censal.forecast.evidence.registers import Register
from censal.forecast.totals.siblings import Siblings, since
from censal.numerics.arrays import Floats, divide

SIGNS = {"births": 1, "deaths": -1, "net_migration": 1}
# The yearly error of accounts that no census has tried.
UNTRIED_ERROR = 0.0005
# This much of what the accounts missed between the last censuses is expected to be missed again.
MISSED_AGAIN = 0.5
FADE_YEARS = 6
# That of `damped_trend`, which projects parents that have no ages.
PARENT_FADE_YEARS = 40
_RECENT_YEARS = 3


@dataclass(frozen=True)
class Accounts:
    """Each area's census plus its registered flows, for as long as it has all of them."""

    flows: Register  # births − deaths + net migration
    siblings: Siblings
    known_for: Floats  # years
    missed: Floats  # between the last two censuses, per person and year; NaN if untried
    trust: Floats

    @classmethod
    def of(cls, evidence: Evidence, siblings: Siblings) -> "Accounts | None":
        """There are none without net migration. Lacking births or deaths, they must be tried."""
        if "net_migration" not in evidence.registers:
            return None
        flows = net_flows(evidence.registers)
        launch, history = siblings.launch, siblings.history
        known_for = (flows.end - launch).clip(0)
        missed = np.full(len(launch), np.nan)
        if history.times.shape[1] > 1:
            before = np.nan_to_num(history.times[:, -2])
            span, people = launch - before, history.persons[:, -2:]
            gap = np.diff(people)[:, 0] / span - flows.yearly_mean(before, launch)
            is_tried = flows.overlap(before, launch).sum(axis=1) > span / 2
            missed = np.where(is_tried, divide(gap, people.mean(axis=1)), np.nan)

        is_tried, is_whole = ~np.isnan(missed), evidence.registers.keys() == SIGNS.keys()
        squares = np.nan_to_num(missed) ** 2
        usual = np.median(squares[is_tried]) if is_tried.any() else 0
        error = np.where(is_tried, (squares + usual) / 2, UNTRIED_ERROR**2 + usual)
        trust = siblings.restlessness**2 / (siblings.restlessness**2 + error)
        has_start = flows.overlap(launch, np.inf).sum(axis=1) > np.maximum(known_for - 1, 0)
        return cls(flows, siblings, known_for, missed, trust * has_start * (is_tried | is_whole))

    def pull(self, people: Floats, at_end: Floats) -> Floats:
        """The log change that draws `people` (areas, times) to the accounts, as far as they are
        trusted. `at_end` are the people when the accounts end; what is gained by then is kept."""
        years, known_for = self.siblings.years, self.known_for
        accounted = np.column_stack([self._after(each) for each in np.minimum(years.T, known_for)])
        during = np.log(accounted.clip(1) / people.clip(1)) * (years > 0)
        last = np.log(self._after(known_for).clip(1) / at_end.clip(1))[:, None]
        later = last * since(years, known_for, FADE_YEARS)
        return self.trust[:, None] * np.where(years <= known_for[:, None], during, later)

    def _after(self, years: Floats) -> Floats:
        """Each area's population so many years after its census."""
        launch, latest = self.siblings.launch, self.siblings.counted.latest
        yearly = self.flows.yearly_mean(launch, launch + years)
        # A register may start on the first of January after the census.
        yearly = np.where(np.isnan(yearly), self.flows.yearly_mean(launch, launch + 1.5), yearly)
        missed = MISSED_AGAIN * np.nan_to_num(self.missed) * latest
        return (latest + (np.nan_to_num(yearly) + missed) * years).clip(0)


def net_flows(registers: dict[str, Register]) -> Register:
    """The signed sum of the registers, in the years of the first, with inner gaps filled."""
    first = next(iter(registers.values()))
    net = np.zeros_like(first.events)
    for name, register in registers.items():
        events, years = register.without_gaps().between(first.edges)
        net += SIGNS[name] * np.where(years > 0.49, divide(events, years), np.nan)
    return Register(first.edges, net, first.closed_on)


def between_censuses(evidence: Evidence, people: Floats, at: Floats) -> Floats:
    """Paths (areas, times) that follow the registered flows from one census to the next.

    What the flows leave unexplained is spread evenly. Births or deaths alone tell too little.
    """
    names, censuses = evidence.registers.keys(), evidence.counted.censuses
    if "net_migration" not in names and len(names) < 2:
        return people
    flows, (start, end) = net_flows(evidence.registers), censuses.neighbours(at)
    span = end.times - start.times
    at_start = np.array(flows.accrued(start.times))
    so_far, years_so_far = flows.accrued(at) - at_start
    whole, years = flows.accrued(end.times) - at_start
    line = people + (censuses.between(at, np.inf) - people) * divide(years, span, 0)
    uneven = so_far - years_so_far * divide(whole, years, 0)
    return np.where(span > 0, (line + uneven).clip(0), people)


def natural_surprise(evidence: Evidence, at: Floats) -> Floats:
    """For parents without ages: the log change (parents, times) that comes of natural increase
    being other than the fading one of the last ten years, which is part of their trend."""
    tree, launch, latest = evidence.tree, evidence.launch, evidence.counted.latest
    years = np.arange(np.ceil(max(at[-1] - launch, 0)) + 1)
    rates = np.zeros((len(tree.parents), len(years)))
    names = sorted(evidence.registers.keys() & {"births", "deaths"})
    # It is their difference that fades. Births alone, or deaths, are set beside their past level.
    fade_years = PARENT_FADE_YEARS if len(names) == 2 else np.inf
    for name in names:
        register = evidence.registers[name].without_gaps()
        usual = without_crises(register, name, tree)
        last = np.floor(register.end.max() - launch + 0.5)
        past = usual.yearly_mean(launch - 10, launch + 1)
        people = tree.sibling_totals(latest * ~np.isnan(past))
        for position, year in enumerate(years):
            # Beyond the register, its last few years fade as the trend does.
            start, stop = (year, year + 1) if year < last else (last - _RECENT_YEARS, last)
            now = (register if year < last else usual).yearly_mean(launch + start, launch + stop)
            now *= np.exp(-max(year - max(last, 0), 0) / fade_years)
            gained = np.nan_to_num(now - past * np.exp(-year / fade_years))
            rates[:, position] += SIGNS[name] * divide(tree.sibling_totals(gained), people, 0)
    return rates.clip(-0.01, 0.01) @ (at - launch - years[:, None]).clip(0, 1)
