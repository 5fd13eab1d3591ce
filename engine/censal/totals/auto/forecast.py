"""The kernel of `auto`."""

from dataclasses import replace

import numpy as np

from censal.numerics.arrays import Floats, divide
from censal.numerics.series import Series
from censal.totals.auto.learning import Weights, faded, fit_weights, lead_of, lessons_of
from censal.totals.auto.signals import History, read_signals
from censal.totals.base import Base, Path
from censal.totals.pooled import PooledModel, shipped_model

LOCAL_SIGNALS = ("trend_5", "trend_10", "trend_20", "pace", "size")
LOCAL_PENALTY = 0.4
# A lesson this many years old counts half as much as the latest.
HALF_LIFE = 15
# With this many past cases, an area and an interval each, the two parts weigh the same.
EVEN_CASES = 10
# The parameter `relative_growth_rate` is the mean over this many years.
REPORTED_YEARS = 10


def auto(base: Base, pooled_model: PooledModel | None = None) -> Path:
    """share(t) = share(0) × exp(lead × τ(1 − e^(−t/τ))), with a blend of two forecasts of the lead.

    One is the pooled model's. The local one corrects it by how it would have missed on the earlier
    censuses of these same areas.
    """
    weights = (pooled_model or shipped_model()).weights
    history = History.of(Series(base.times, base.values), base.parent_values, base.parent)
    signals = read_signals(history)
    correction, local_weight = learn_correction(history, weights)
    pooled = lead_of(signals, weights)
    local = pooled + lead_of(signals, correction)
    lead = (1 - local_weight) * pooled + local_weight * local

    share = np.where(history.has_trend[:, None], base.launch / base.parent_values[:, -1:], np.nan)
    shares = share * np.exp(lead[:, None] * faded(base.years.clip(0)))
    parameters = {
        "pooled_weight": np.full(len(lead), 1 - local_weight),
        "local_weight": np.full(len(lead), local_weight),
        "past_lead": history.rates[:, -1],
        "pooled_lead": pooled,
        "local_lead": local,
        "lead": lead,
        "relative_growth_rate": _relative_growth_rate(history, lead),
    }
    columns = {name: values[:, None] for name, values in parameters.items()}
    return Path(shares * base.parent_targets, columns)


def learn_correction(history: History, weights: Weights) -> tuple[Weights, float]:
    """Fit what `weights` would have missed, and say how far to trust that, from 0 to 1."""
    lessons = [
        replace(each, change=each.change - lead_of(each.signals, weights) * faded(each.years))
        for each in lessons_of(history, launches=6, intervals=2)
    ]
    if not lessons:
        return dict.fromkeys(LOCAL_SIGNALS, 0.0), 0.0
    importance = [0.5 ** (lesson.age / HALF_LIFE) / lesson.intervals**2 for lesson in lessons]
    cases = sum(len(each.change) * share for each, share in zip(lessons, importance, strict=True))
    correction = fit_weights(lessons, importance, LOCAL_SIGNALS, LOCAL_PENALTY)
    return correction, cases / (cases + EVEN_CASES)


def _relative_growth_rate(history: History, lead: Floats) -> Floats:
    """Each area's growth rate less its parent's in the first years, once they are prorated."""
    growth = np.exp(lead * faded(np.array(REPORTED_YEARS)))
    of_parent = history.sibling_mean(growth, history.persons[:, -1])
    return np.log(divide(growth, of_parent)) / REPORTED_YEARS
