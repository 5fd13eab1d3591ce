import numpy as np
from numpy.testing import assert_allclose

from censal.numerics.series import Series


def test_rows_with_dates_of_their_own_add_up_as_they_would_one_by_one():
    random = np.random.default_rng(0)
    times = np.array([1990, 2000, 2010]) + random.uniform(0, 8, (400, 3))
    series = Series(times, random.lognormal(8, 0.5, times.shape))
    at, group = np.sort(times.ravel()), np.arange(400) % 2
    each = series.interpolate(at)
    assert_allclose(series.sums_at(at, group, 2), [each[::2].sum(0), each[1::2].sum(0)], rtol=1e-11)
