"""Small inputs for cohort-component projections, and ways to read their results."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from censal.cohorts import project_cohorts

SEXES = ["female", "male"]
FIVES = [*(f"{age}-{age + 4}" for age in range(0, 70, 5)), "70+"]
SINGLES = [*map(str, range(70)), "70+"]
SURVIVAL = np.array([0.95, *np.linspace(0.99, 0.85, 13), 0.6])
ASFR = np.array([0, 0, 0, 0.05, 0.15, 0.12, 0.08, 0.04, 0.01, 0, 0, 0, 0, 0, 0])


def frame(**columns):
    """A table from columns, of which some may be single values."""
    size = max((len(v) for v in columns.values() if np.ndim(v)), default=1)
    return pd.DataFrame(columns, index=range(size))


def people(counts=1000.0, areas="A", ages=FIVES, parents=None):
    index = pd.MultiIndex.from_product([list(areas), SEXES, ages], names=["area", "sex", "age"])
    values = np.broadcast_to(counts, (len(areas), 2, len(ages))).ravel()
    table = pd.DataFrame({"date": 2020, "population": values}, index).reset_index()
    if parents:
        table["parent"] = table["area"].map(dict(zip(areas, parents, strict=True)))
    return table


MORTALITY = {"survival_ratios": frame(age=FIVES, survival=SURVIVAL)}
FERTILITY = {"rates": frame(age=FIVES[3:9], asfr=ASFR[3:9])}
NO_DEATHS = {"survival_ratios": frame(age=FIVES, survival=1.0)}
NO_BIRTHS = {"tfr": frame(tfr=0)}


def project(population=None, until=2025, mortality=MORTALITY, fertility=FERTILITY, **options):
    population = people() if population is None else population
    return project_cohorts(population, until, mortality, fertility, **options)


def cells(result, column="population"):
    """A result's `population` as an array (areas, dates, sexes, ages)."""
    table = result["population"]
    return table[column].to_numpy().reshape(table["area"].nunique(), table["date"].nunique(), 2, -1)


def assert_publishable(result):
    """No cell is negative, cells add up to totals, and the components lead from one to the next."""
    by_age, parts = cells(result), result["components"]
    assert np.isfinite(by_age).all()
    assert (by_age >= 0).all()
    sums = by_age.sum(axis=(2, 3))
    assert_allclose(result["totals"]["population"], sums.ravel())
    change = parts["births"] - parts["deaths"] + parts["net_migration"] + parts["net_adjustment"]
    assert_allclose(change, np.diff(sums).ravel(), atol=1e-12 * (sums.max() + 1000))
