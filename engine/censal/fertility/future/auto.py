"""Total fertility, as it has gone on in countries with a like level and a like recent past.

Nothing draws it back to replacement: it settles where countries have.
"""

from dataclasses import dataclass
from functools import cache

from censal.numerics.arrays import Floats
from censal.trends.fitting import Cases, fit_spread, fit_trend, shipped_numbers
from censal.trends.history import series_of
from censal.trends.learned import Form, Trend
from censal.trends.spread import Outlook, Spread

FORM = Form(
    levels=(1.2, 1.7, 2.2, 3, 4.5, 6, 7.5),
    limits=(0.6, 9),
    windows=(1, 5),
    steepest=0.15,
    usual_noise=0.02,
    usual_error=0.27,
    half_life=12,
    regimes=(2.5, 5),
    # The UN's series are smoothed with hindsight, so their last slope foretells too much.
    trust=0.5,
)


@dataclass(frozen=True)
class FertilityModel:
    trend: Trend
    spread: Spread


def future_tfr(
    times: Floats, tfr: Floats, at: Floats, model: FertilityModel | None = None
) -> Outlook:
    """Total fertility at the times `at`: (areas, times). One known value is enough.

    `tfr` is (areas, dates), with NaN where unknown, and `times` (dates) or (areas, dates), in
    decimal years. Up to an area's last date its own values are interpolated.
    """
    model = model or shipped_model()
    past = series_of(times, tfr)
    scale = model.spread.scale(FORM, past, at)
    return Outlook(model.trend.project(past, at), scale, model.spread.multiples, FORM.limits)


def fit_model(tfr: Floats) -> FertilityModel:
    """Learn from yearly histories: (countries, years)."""
    cases = Cases.of(tfr)
    trend = fit_trend(FORM, cases)
    cases = cases.with_sparse_pasts()
    return FertilityModel(trend, fit_spread(FORM, cases, cases.errors(trend)))


@cache
def shipped_model() -> FertilityModel:
    trend, spread = (shipped_numbers(__package__, part) for part in ("trend", "spread"))
    return FertilityModel(Trend(FORM, **trend), Spread(**spread))
