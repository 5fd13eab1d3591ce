"""How an area stands among its siblings: what every signal is measured against."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censal.constraints.counted import Counted
from censal.constraints.hierarchy import Hierarchy
from censal.numerics.arrays import Floats, Mask, divide
from censal.totals.auto.forecast import learn_correction
from censal.totals.auto.learning import Weights, lead_of
from censal.totals.auto.signals import History, read_signals
from censal.totals.intervals.outlook import LEAST_UNREST, USUAL_UNREST, Outlook
from censal.totals.intervals.spread import Terms

# How much more an area's share strays if it has no trend to go by.
_WITHOUT_TREND = 1.3


@dataclass(frozen=True)
class Siblings:
    counted: Counted
    trend_weights: Weights  # the pooled ones of `auto`
    at: Floats

    @cached_property
    def history(self) -> History:
        counted = self.counted
        return History.of(counted.censuses, counted.parent_values, counted.tree.parent_of_area)

    @cached_property
    def lead(self) -> Floats:
        """Each area's growth rate less its parent's, as `auto` has it at the launch."""
        correction, own_weight = learn_correction(self.history, self.trend_weights)
        signals = read_signals(self.history)
        lead = lead_of(signals, self.trend_weights) + own_weight * lead_of(signals, correction)
        return np.where(self.history.has_trend, lead, 0)

    @property
    def launch(self) -> Floats:
        return self.counted.censuses.last_time

    @cached_property
    def years(self) -> Floats:
        """From each area's last census to each time, or zero before it: (areas, times)."""
        return (self.at - self.launch[:, None]).clip(0)

    @cached_property
    def terms(self) -> Terms:
        """What is known of how far each area's share may stray."""
        return Outlook(self.counted, np.ones(len(self.counted.tree.parents), dtype=bool)).terms

    @cached_property
    def restlessness(self) -> Floats:
        """The standard deviation of the error in `lead`, roughly."""
        own, around = (
            USUAL_UNREST * np.exp(self.terms[name]) - LEAST_UNREST
            for name in ("unrest", "sibling_unrest")
        )
        usual = (0.0026 + 0.4 * own + 0.4 * around) * np.exp(-0.1 * self.terms["size"])
        return np.where(self.history.has_trend, usual, _WITHOUT_TREND * usual)

    def sums(self, values: Floats) -> Floats:
        return self.counted.tree.with_siblings(values)

    @cached_property
    def count(self) -> Floats:
        """Of each area and its siblings."""
        return self.sums(np.ones(len(self.launch)))

    def centred(self, values: Floats) -> Floats:
        """Less their mean among siblings, by population. NaN takes no part, and gives zero."""
        is_known: Mask = ~np.isnan(values)
        weights = is_known * self.counted.latest.reshape(-1, *[1] * (values.ndim - 1))
        mean = divide(self.sums(np.nan_to_num(values) * weights), self.sums(weights), 0)
        return np.where(is_known, values - mean, 0)


def over_siblings(tree: Hierarchy, counted: Floats, expected: Floats, steadying: float) -> Floats:
    """Each area's count over its share, by `expected`, of all its siblings' counts.

    `steadying` is added to both sides, so that chance moves the ratio little.
    """
    expected = expected * divide(tree.with_siblings(counted), tree.with_siblings(expected), 0)
    return (counted + steadying) / (expected + steadying)


def tempered(values: Floats, scale: float) -> Floats:
    """Values well over `scale` count for ever less, since they are more often faults."""
    return scale * np.arcsinh(values / scale)


def since(years: Floats, known_for: Floats, fade_years: float) -> Floats:
    """From 0 at the census to 1 when the evidence ends, `known_for` years on, and on with no kink.

    `years` are (areas, times). Past the evidence, the pace fades with the time constant given.
    """
    known_for = known_for[:, None]
    beyond = -fade_years * np.expm1(-(years - known_for).clip(0) / fade_years)
    return divide(np.minimum(years, known_for) + beyond, known_for, 0)
