import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from censal.balancing import balance_table
from tests.support import faults_of, table, warning_codes

METHODS = ["iterative_proportional_fitting", "minimum_chi_square"]


def long(values, *names):
    values = np.asarray(values, dtype=float)
    labels = pd.DataFrame(itertools.product(*map(range, values.shape)), columns=names)
    return labels.assign(population=values.ravel())


def two_way(seed, rows, columns):
    return long(seed, "a", "b"), [long(rows, "a"), long(columns, "b")]


def fitted(result, *shape):
    return result["table"]["population"].to_numpy().reshape(shape)


def test_proportional_fitting_keeps_the_odds_ratio():
    # With equal margins the diagonal x solves (x / (100 − x))² = 9.
    result = balance_table(*two_way([[9, 1], [5, 5]], [100, 100], [100, 100]))
    assert fitted(result, 4) == pytest.approx([75, 25, 25, 75])


@pytest.mark.parametrize(("columns", "held"), [([50, 40, 30], True), ([5, 20, 95], False)])
def test_minimum_chi_square_agrees_with_a_general_optimizer(columns, held):
    seed, rows = np.array([[10.0, 20, 30], [40, 5, 15]]), [90, 30]

    def gaps(x):
        return np.append(x.reshape(2, 3).sum(axis=1) - rows, (x.reshape(2, 3).sum(0) - columns)[:2])

    best = minimize(
        lambda x: ((x - seed.ravel()) ** 2 / seed.ravel()).sum(),
        seed.ravel(),
        bounds=[(0, None)] * 6,
        constraints={"type": "eq", "fun": gaps},
        tol=1e-13,
    )
    result = balance_table(*two_way(seed, rows, columns), "minimum_chi_square")
    assert fitted(result, 6) == pytest.approx(best.x, abs=1e-4)
    assert (best.x.min() < 1e-6) == held
    assert warning_codes(result) == ({"held_at_zero"} if held else set())


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from(METHODS), st.sampled_from([3, 1000]))
def test_rounding_keeps_both_margins_and_moves_no_cell_by_a_person(seed, method, size):
    random = np.random.default_rng(seed)
    truth = random.integers(0, size, (7, 9))
    inputs = two_way(random.uniform(1, 50, (7, 9)), truth.sum(axis=1), truth.sum(axis=0))
    exact, whole = (fitted(balance_table(*inputs, method, round=r), 7, 9) for r in (False, True))
    for values in (exact, whole):
        assert values.sum(axis=1) == pytest.approx(truth.sum(axis=1), abs=1e-5)
        assert values.sum(axis=0) == pytest.approx(truth.sum(axis=0), abs=1e-5)
    assert (whole % 1 == 0).all()
    assert (whole >= 0).all()
    assert np.abs(whole - exact).max() < 1


def test_fractional_margins_are_rounded_too():
    whole = fitted(balance_table(*two_way(np.ones((4, 4)), [2.5] * 4, [2.5] * 4), round=True), 4, 4)
    assert whole.sum() == 10
    assert {*whole.sum(axis=0), *whole.sum(axis=1)} == {2, 3}


@pytest.mark.parametrize("method", METHODS)
def test_three_margins_hold_even_when_rounded(method):
    random = np.random.default_rng(1)
    truth = random.integers(20, 90, (4, 3, 5))
    margins = [
        long(truth.sum(2), "a", "b"),
        long(truth.sum(1), "a", "c"),
        long(truth.sum(0), "b", "c"),
    ]
    seed = long(random.uniform(1, 2, truth.shape), "a", "b", "c")
    whole = fitted(balance_table(seed, margins, method, round=True), 4, 3, 5)
    assert all((whole.sum(axis) == truth.sum(axis)).all() for axis in range(3))


def test_margins_that_disagree_are_named_with_the_place():
    seed = long(np.ones((2, 2, 2)), "area", "a", "b")
    margins = [long([[5, 5], [5, 5]], "area", "a"), long([[5, 5], [5, 7]], "area", "b")]
    (fault,) = faults_of(balance_table, seed, margins)
    assert fault.table == "margins.1"
    assert fault.message.startswith("It adds up to 12 for area '1', but margins.0 to 10.")

    result = balance_table(seed, margins, prorate_margins=True)
    assert fitted(result, 2, 2, 2).sum(axis=2).ravel() == pytest.approx([5] * 4)
    assert warning_codes(result) == {"margin_prorated"}


def test_a_total_over_empty_cells_is_named():
    (fault,) = faults_of(balance_table, *two_way([[1, 1], [0, 0]], [5, 5], [5, 5]))
    assert (fault.code, fault.table, fault.row) == ("unreachable", "margins.0", 2)


@pytest.mark.parametrize("method", METHODS)
def test_zeros_that_leave_too_little_room_are_never_passed_off_as_a_fit(method):
    faults = faults_of(balance_table, *two_way([[1, 1], [1, 0]], [2, 8], [5, 5]), method)
    assert {(fault.code, fault.table) for fault in faults} == {
        ("unreachable", "margins.0"),
        ("unreachable", "margins.1"),
    }


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("stayers", [1e3, 1e6])
def test_a_table_of_migration_converges_however_few_move(method, stayers):
    random = np.random.default_rng(4)
    seed, truth = random.integers(1, 9, (2, 9, 9)) + stayers * np.eye(9)
    values = fitted(balance_table(*two_way(seed, truth.sum(1), truth.sum(0)), method), 9, 9)
    assert values.sum(axis=1) == pytest.approx(truth.sum(axis=1), rel=1e-9)
    assert values.sum(axis=0) == pytest.approx(truth.sum(axis=0), rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_margins_that_can_be_met_only_by_emptying_a_cell(method):
    result = balance_table(*two_way([[1, 1], [1, 0]], [5, 5], [5, 5]), method)
    assert fitted(result, 4) == pytest.approx([0, 5, 5, 0], abs=1e-8)


def test_any_columns_serve_and_known_ones_keep_their_reading():
    seed = table("area,parent,date,name,jobs\n01,P,2020,One,1\n02,P,2020,Two,3\n03,Q,2020,Three,1")
    margins = [table("parent,date,note,jobs\nP,2020-07-01,x,40\nQ,2020-07-01,y,5")]
    result = balance_table(seed, margins, column="jobs")["table"]
    assert result[["area", "name", "jobs", "seed"]].to_numpy().tolist() == [
        ["01", "One", 10, 1],
        ["02", "Two", 30, 3],
        ["03", "Three", 5, 1],
    ]


def test_a_margin_must_cover_every_cell():
    (fault,) = faults_of(balance_table, *two_way(np.ones((2, 2)), [5, 5], [10]))
    assert (fault.table, fault.message) == ("margins.1", "Add rows for b '1'.")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_three_margins_that_were_rounded_apart_are_prorated_to_each_other(method, seed):
    truth = np.random.default_rng(seed).uniform(50, 200, (2, 3, 4))
    names = [("b", "c"), ("a", "c"), ("a", "b")]
    margins = [long(truth.sum(axis).round(), *names[axis]) for axis in range(3)]
    cells = long(np.ones(truth.shape), "a", "b", "c")
    values = fitted(balance_table(cells, margins, method, prorate_margins=True), *truth.shape)
    for axis in range(3):
        assert values.sum(axis) == pytest.approx(truth.sum(axis), abs=2)
