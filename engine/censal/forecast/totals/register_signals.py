"""What an area's share of its parent's births, or deaths, says of its share of the people."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censal.forecast.evidence.registers import Register
from censal.forecast.totals.siblings import Siblings, since, tempered
from censal.numerics.arrays import Floats, Mask, divide
from censal.totals.auto.learning import faded
from censal.totals.auto.signals import Signals

# An area's rate drifts from its parent's by this much in ten years, with no change in its people.
USUAL_DRIFT = 0.03
# What a register shows beyond the trend goes on after its last year, fading this fast.
FADE_YEARS = 4
# A rate this far under the siblings', in logarithms, begins to look like an incomplete register.
LOWEST_LIKELY = {"births": -0.3, "deaths": -0.45}
# A step this large between one three years and the next, beyond chance, is a break.
LARGEST_STEP = 0.2
# A register must have a year this near to a census to tell of the change since then.
NEAR_YEARS = 2.6
# A rate that starts this far under the siblings', and then rises, may be a register improving.
LOW_START = 0.075
# Changes in a register may vary this many times as much as expected before it is doubted whole.
USUAL_EXCESS = 1.3
_RECENT_YEARS = 5
# The slope of a line through a few years is drawn toward the parent's, as if this were usual.
_USUAL_SLOPE = 0.006


@dataclass(frozen=True)
class Reading:
    """One register beside the censuses."""

    name: str
    register: Register
    siblings: Siblings

    @cached_property
    def _parent_rate(self) -> Floats:
        """Events per person of the last census, among the siblings that have the year."""
        people = self.register.is_known * self.siblings.counted.latest[:, None]
        events = np.nan_to_num(self.register.events + 0.5) * (people > 0)
        return divide(self.siblings.sums(events), self.siblings.sums(people))

    @cached_property
    def _logs(self) -> Floats:
        """The log of each year's share of the events over the last census's share of the people."""
        return np.log(
            divide(
                self.register.events + 0.5,
                self._parent_rate * self.siblings.counted.latest[:, None],
            )
        )

    @cached_property
    def _chance(self) -> Floats:
        """The variance of one year's log, were events independent."""
        return 1 / (np.nan_to_num(self.register.yearly_mean(-np.inf, np.inf)) + 0.5) + 1e-4

    @cached_property
    def _noise(self) -> Floats:
        """The same as the register shows it, by its jolts from year to year, if that is more."""
        jolts = np.abs(np.diff(self._logs, 2))
        mean = divide(np.nansum(jolts, axis=1), np.count_nonzero(~np.isnan(jolts), axis=1), 0)
        return np.maximum(self._chance, mean**2 * np.pi / 12)

    @cached_property
    def step(self) -> Floats:
        """The largest step between three years and the next, beyond a steady trend and chance."""
        if self._logs.shape[1] < 6:
            return np.zeros(len(self._logs))
        windows = np.lib.stride_tricks.sliding_window_view(self._logs, 6, axis=1)
        is_recent = self.register.edges[3:-3] > self.siblings.launch[:, None] - 3
        steps = np.nan_to_num(windows @ np.array([-1, -1, -1, 1, 1, 1]) / 3) * is_recent
        excess = np.abs(steps).max(axis=1) - 3 * np.abs(self.siblings.lead)
        return (excess - LARGEST_STEP - 2 * np.sqrt(self._chance)).clip(0)

    def level(self, time: Floats) -> tuple[Floats, Floats]:
        """`_logs` at each area's own `time`, on a line through the years around; and its variance.

        The noisier the register, the more years count. NaN if none is near.
        """
        away = self.register.middles - time[:, None]
        reach = np.minimum(2.5 + 10 * np.sqrt(self._noise), 4.5)[:, None]
        is_known: Mask = ~np.isnan(self._logs)
        weights = np.exp(-np.abs(away).clip(None, 100) / reach) * is_known
        total, moment, inertia = ((weights * away**n).sum(axis=1, keepdims=True) for n in range(3))
        inertia = inertia + self._noise[:, None] / _USUAL_SLOPE**2
        shares = weights * divide(inertia - moment * away, total * inertia - moment**2, 0)
        is_near = (is_known & (np.abs(away) < NEAR_YEARS)).any(axis=1)
        level = (shares * np.nan_to_num(self._logs)).sum(axis=1)
        return np.where(is_near, level, np.nan), self._noise * (shares**2).sum(axis=1)

    @cached_property
    def years_known(self) -> Floats:
        """From each area's last census to the middle of its last registered year, or zero."""
        return (self.register.end - 0.5 - self.siblings.launch).clip(0)

    @cached_property
    def _ends(self) -> tuple[Floats, Floats, Floats]:
        """The level at the census and in the last year, and the variance of the change."""
        first, first_variance = self.level(self.siblings.launch)
        last, last_variance = self.level(self.siblings.launch + self.years_known)
        return first, last, first_variance + last_variance

    @cached_property
    def _faults(self) -> Floats:
        """The variance that faults of coverage may add to the change since the census."""
        first, last, variance = self._ends
        rise, years = last - first - self._trend, self.years_known
        caught_up = np.nan_to_num(np.minimum(-LOW_START - first, rise)).clip(0)
        unsteady = (self._noise - 2 * self._chance).clip(0) / 2
        # Where changes vary more than people and chance could make them, the whole is patchy.
        expected = self._straying(years) + variance + USUAL_DRIFT**2 * years / 10
        has = ~np.isnan(rise) & (years > 0)
        deviation = np.abs(self.siblings.centred(rise))[has].sum() * np.sqrt(np.pi / 2)
        excess = (deviation / (np.sqrt(expected[has]).sum() + 1e-9)) ** 2 - USUAL_EXCESS
        return caught_up**2 + self.step**2 + unsteady + max(excess, 0) * expected

    def _straying(self, years: Floats) -> Floats:
        return (self.siblings.restlessness * years) ** 2

    @cached_property
    def _trend(self) -> Floats:
        return self.siblings.lead * faded(self.years_known)

    def _trust(self, years: Floats, variance: Floats) -> Floats:
        """The part of a change in the share of events that is likely to be one of people."""
        straying = self._straying(years)
        return divide(straying, straying + variance + self._faults + USUAL_DRIFT**2 * years / 10, 0)

    @cached_property
    def trust(self) -> Floats:
        first, last, variance = self._ends
        return np.where(np.isnan(last - first), 0, self._trust(self.years_known, variance))

    @cached_property
    def disagreement(self) -> tuple[Floats, Floats]:
        """How much more the share of events grew between the last two censuses than the share of
        people; and the variance of that by chance and faults."""
        history = self.siblings.history
        if history.times.shape[1] < 2:
            return np.full(len(self._logs), np.nan), self._noise
        before, variance = self.level(np.nan_to_num(history.times[:, -2]))
        counted = history.log_shares[:, -1] - history.log_shares[:, -2]
        return self._ends[0] - before - counted, variance + self._ends[2] / 2

    def signals(self) -> Signals:
        """Each is a change in the log of the share of people: (areas, times)."""
        siblings, known_for = self.siblings, self.years_known
        centred, end = siblings.centred, siblings.launch + known_for
        first, last, _ = self._ends
        during = since(siblings.years, known_for, FADE_YEARS)
        # What lasts beyond the register comes in as the pace of `during` fades, with no kink.
        beyond = (siblings.years - known_for[:, None]).clip(0)
        fading = -FADE_YEARS * np.expm1(-beyond / FADE_YEARS) * (known_for[:, None] / 2).clip(0, 1)
        after = faded(beyond) - fading
        # The area's crude rate less its parent's, as far as the register can be believed.
        span = self.register.overlap(
            np.minimum(siblings.launch, end - _RECENT_YEARS), np.inf
        ) * ~np.isnan(self._logs)
        of_parent = divide(np.nansum(self._parent_rate * span, axis=1), span.sum(axis=1))
        mean = divide(np.nansum(self._logs * span, axis=1), span.sum(axis=1)) - self._trend / 2
        shortfall = np.nan_to_num(LOWEST_LIKELY[self.name] - mean).clip(0)
        quality = 1 / (1 + (self._faults + shortfall**2 / 3) / 0.4**2)
        excess = quality * centred(np.expm1(mean.clip(-0.7, 0.7)) * of_parent)

        earlier, variance = self.level(end - _RECENT_YEARS)
        recent = centred(last - earlier) - siblings.lead * _RECENT_YEARS
        recent *= self._trust(np.full_like(end, _RECENT_YEARS), 2 * variance) * ~np.isnan(
            last - earlier
        )
        gap, variance = self.disagreement
        gap = tempered(centred(gap), 0.3) * self._trust(np.full_like(end, 10), variance)
        by_area = {
            "change": (self.trust * tempered(centred(last - first) - self._trend, 0.3), during),
            "rate": (excess * known_for, during),
            "outlook": (excess, after),
            "recent": (recent / _RECENT_YEARS, after),
            "disagreement": (gap / 10, -10 * np.expm1(-siblings.years / 10)),
        }
        if self.name == "births":
            # For the same change in births, larger places have gained more people than small ones.
            size = centred(np.log1p(siblings.counted.latest)) / 2
            by_area["size"] = (self.trust * size * siblings.restlessness * known_for, during)
        return {
            f"{self.name}_{n}": centred(size)[:, None] * path for n, (size, path) in by_area.items()
        }
