import numpy as np

from censal.mortality.future.auto import future_life_expectancy

YEARS = np.arange(2000, 2021.0)


def both_sexes(level, gap=6):
    return np.array([[level + gap / 2, level - gap / 2]])


def test_one_value_of_one_sex_is_enough_and_comes_back():
    outlook = future_life_expectancy(YEARS[-1:], np.array([[[np.nan], [60]]]), np.r_[2020.0, 2030])
    lower, upper = outlook.band(0.8)
    assert lower[0, 1, 0] == outlook.central[0, 1, 0] == upper[0, 1, 0] == 60
    # Gains are usual, but the band need not rule out a loss: some countries at this level had one.
    assert max(60, lower[0, 1, 1]) < outlook.central[0, 1, 1] < upper[0, 1, 1] < 70


def test_the_sexes_do_not_drift_apart_or_cross():
    steps = np.arange(21)
    past = np.array([[75 + 0.4 * steps, 70 + 0 * steps], [75 + 0 * steps, 68 + 0.3 * steps]])
    female, male = future_life_expectancy(YEARS, past, np.r_[2050.0, 2120]).central.swapaxes(0, 1)
    assert ((female - male > 0) & (female - male < 15)).all()
    assert (np.abs(female - male - 5)[:, 1] < np.abs(past[:, 0, -1] - past[:, 1, -1] - 5)).all()


def test_a_crisis_in_the_last_year_passes():
    steady = 72 + 0.2 * np.arange(21)
    struck = steady - 4 * (YEARS == 2020)
    paths = [future_life_expectancy(YEARS, both_sexes(e), np.r_[2030.0]) for e in (steady, struck)]
    assert np.abs(paths[0].central - paths[1].central).max() < 1


def test_a_figure_does_not_depend_on_other_dates_or_areas():
    past = np.vstack([both_sexes(60 + 0.5 * np.arange(21)), both_sexes(70 + np.sin(YEARS))])
    alone = future_life_expectancy(YEARS, past[:1], np.r_[2031.3]).central
    among = future_life_expectancy(YEARS, past, np.r_[2010, 2031.3, 2090]).central
    np.testing.assert_allclose(among[:1, :, 1:2], alone)
