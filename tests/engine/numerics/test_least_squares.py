import numpy as np
import pytest
from scipy import stats

from censal.numerics.least_squares import fit_least_squares

RANDOM = np.random.default_rng(1)
X, Z = RANDOM.normal(size=(2, 15)) * [[1e6], [1e-3]]
Y = 3 + 2e-6 * X - 500 * Z + RANDOM.normal(size=15)


def test_a_line_agrees_with_scipy():
    fit, line = fit_least_squares(Y, {"x": X}), stats.linregress(X, Y)
    assert fit.coefficients == pytest.approx([line.intercept, line.slope])
    assert fit.standard_errors == pytest.approx([line.intercept_stderr, line.stderr])
    assert fit.residuals.r_squared == pytest.approx(line.rvalue**2)
    assert fit.residuals.adjusted_r_squared == pytest.approx(1 - (1 - line.rvalue**2) * 14 / 13)


def test_held_out_misses_are_those_of_fitting_again_without_each_observation():
    design = np.column_stack([np.ones(15), X / 1e6, Z * 1e3])
    misses = [
        Y[i] - design[i] @ np.linalg.lstsq(np.delete(design, i, 0), np.delete(Y, i))[0]
        for i in range(15)
    ]
    assert fit_least_squares(Y, {"x": X, "z": Z}).residuals.held_out == pytest.approx(misses)


def test_collinear_and_constant_terms_are_left_out():
    terms = {"x": X, "twice": 2 * X + 1, "same": np.full(15, 7.0), "zero": 0 * X, "z": Z}
    fit = fit_least_squares(1 + 2 * X + 3e6 * Z, terms)
    assert fit.collinear == ["twice", "same", "zero"]
    assert fit.coefficients[[1, 5]] == pytest.approx([2, 3e6])
    assert fit.predict(terms) == pytest.approx(1 + 2 * X + 3e6 * Z)


def test_an_exact_fit_has_no_measure_of_error():
    fit = fit_least_squares(Y[:2], {"x": X[:2]})
    assert np.isnan([*fit.standard_errors, *fit.residuals.held_out]).all()
