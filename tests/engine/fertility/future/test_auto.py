import numpy as np

from censal.fertility.future.auto import future_tfr

YEARS = np.arange(2000, 2021.0)


def test_high_fertility_falls_and_low_fertility_is_not_drawn_to_replacement():
    high, low = future_tfr(YEARS[-1:], np.array([[6.0], [1.4]]), np.r_[2040.0, 2100]).central
    assert 6 > high[0] > high[1] > 1
    assert ((low > 1.2) & (low < 1.8)).all()


def test_each_area_has_its_own_dates_which_come_back():
    times = np.array([[2000, 2010.0], [1990, 2015]])
    outlook = future_tfr(times, np.array([[4, 3.0], [np.nan, 2]]), np.r_[2005.0, 2010, 2015])
    np.testing.assert_allclose(outlook.central[0, :2], [3.5, 3])
    np.testing.assert_allclose(outlook.central[1], 2)
    assert outlook.central[0, 2] < 3


def test_chance_in_a_small_area_is_not_carried_on():
    noisy = 2 + np.random.default_rng(1).normal(0, 0.25, (200, 21))
    ahead = future_tfr(YEARS, noisy, np.r_[2025.0]).central
    assert ahead.std() < 0.7 * noisy[:, -1].std()


def test_bands_widen_with_the_horizon_and_the_share():
    outlook = future_tfr(YEARS, np.linspace(4, 3, 21)[None], np.r_[2020.0, 2021, 2030, 2050])
    narrow, wide = (np.subtract(*outlook.band(share)[::-1])[0] for share in (0.5, 0.9))
    assert narrow[0] == 0
    assert (np.diff(narrow) > 0).all()
    assert (wide[1:] > narrow[1:]).all()
