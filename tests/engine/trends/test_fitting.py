import numpy as np

from censal.trends.fitting import HORIZONS, Cases, fit_spread, fit_trend
from censal.trends.learned import Form

FORM = Form(
    levels=(0, 50, 100),
    limits=(-1000, 1000),
    windows=(5,),
    steepest=10,
    usual_noise=10,
    usual_error=1,
    half_life=1000,
)


def test_the_fit_finds_the_gains_that_made_the_histories():
    # A gain of 1 − y / 100 a year gives this curve.
    histories = 100 - np.linspace(30, 100, 8)[:, None] * 0.99 ** np.arange(30)
    trend = fit_trend(FORM, Cases.of(histories))
    np.testing.assert_allclose(trend.gains, [1, 0.5, 0], atol=0.02)


def test_the_spread_of_a_random_walk_grows_with_the_root_of_time():
    random = np.random.default_rng(0)
    cases = Cases.of(50 + random.normal(size=(60, 50)).cumsum(axis=1))
    spread = fit_spread(FORM, cases, random.normal(size=cases.outcomes.shape) * np.sqrt(HORIZONS))
    scale = np.median(spread.scale(FORM, cases.past, np.r_[4.0, 25]), axis=0)
    np.testing.assert_allclose(scale * spread.multiples[7], 1.2816 * np.r_[2, 5], rtol=0.06)
