"""Between life expectancy and death rates. Arrays are (rows, …), with ages last in rates."""

from functools import lru_cache

import numpy as np

from censal.mortality.family import MODEL_AGES, shipped_family
from censal.mortality.future.auto import LIMITS, USUAL_GAP
from censal.mortality.life_table import Conventions, LifeTable
from censal.mortality.regrouping import regroup
from censal.mortality.separation import DEFAULT_FIRST_AGES
from censal.mortality.targets import Targets, bend, model_table
from censal.numerics.arrays import Floats
from censal.numerics.threads import in_blocks
from censal.tabular.columns import SEXES
from censal.tabular.keys import Keys
from censal.vocabulary.age_lists import Ages

# Between model tables this near, a straight line misses life expectancy by under 0.0001 years.
_GRID = np.linspace(*LIMITS, 1601)


def male_share(rows: Keys) -> Floats:
    """0, 1, or 0.5 for a row of both sexes."""
    return np.array([0, 1, 0.5])[rows.positions("sex", SEXES)]


def life_tables(mx: Floats, ages: Ages, male: Floats) -> tuple[LifeTable, Conventions]:
    """A table for each row and time, one after another."""
    flat = mx.reshape(-1, len(ages))
    conventions = Conventions(male.repeat(len(flat) // len(male)), DEFAULT_FIRST_AGES)
    return conventions.from_rates(flat, ages), conventions


def life_expectancy_of(mx: Floats, ages: Ages, male: Floats) -> Floats:
    def of_block(rows: slice) -> Floats:
        table, _ = life_tables(mx[rows], ages, male[rows])
        return table.life_expectancy.reshape(mx[rows].shape[:-1])

    return in_blocks(of_block, len(mx), mx[0].size)


def rates_in_groups(mx: Floats, ages: Ages, male: Floats, wanted: Ages) -> Floats:
    table, conventions = life_tables(mx, ages, male)
    return regroup(table, wanted, conventions).mx.reshape(*mx.shape[:-1], len(wanted))


def model_rates(life_expectancy: Floats, male: Floats, ages: Ages = MODEL_AGES) -> Floats:
    """The model's rates at each life expectancy (rows, times)."""
    place = (life_expectancy.clip(*LIMITS) - _GRID[0]) / (_GRID[1] - _GRID[0])
    below = place.astype(np.intp).clip(None, len(_GRID) - 2)
    rates = np.empty((*life_expectancy.shape, len(ages)))
    for share in np.unique(male):
        grid, rows = _model_grid(share, ages), male == share
        steps = np.diff(grid, axis=0)
        rates[rows] = grid[below[rows]] + steps[below[rows]] * (place - below)[rows, ..., None]
    return rates


@lru_cache(maxsize=12)
def _model_grid(male: float, ages: Ages) -> Floats:
    conventions = Conventions(np.full(len(_GRID), male), DEFAULT_FIRST_AGES)
    return model_table(Targets(_GRID, {}), ages, conventions, shipped_family()).mx


def bent_rates(base: Floats, life_expectancy: Floats, male: Floats, ages: Ages) -> Floats:
    """Each row's own rates (rows, ages), moved as the model's move to each life expectancy."""
    table, _ = life_tables(base, ages, male)
    times = life_expectancy.shape[1]
    repeated = LifeTable(ages, table.mx.repeat(times, axis=0), table.ax.repeat(times, axis=0))
    conventions = Conventions(male.repeat(times), DEFAULT_FIRST_AGES)
    bent = bend(repeated, Targets(life_expectancy.ravel(), {}), conventions, shipped_family())
    return bent.mx.reshape(*life_expectancy.shape, len(ages))


def without_zeros(mx: Floats, life_expectancy: Floats, male: Floats, ages: Ages) -> Floats:
    """An age at which nobody happened to die takes the model's rate, so that it can change."""
    if not (mx == 0).any():
        return mx
    level = np.nan_to_num(life_expectancy, nan=LIMITS[0])
    return np.where(mx == 0, model_rates(level, male, ages), mx)


def life_expectancy_from_deaths(deaths: Floats, exposure: Floats, ages: Ages) -> Floats:
    """The mean of the sexes at which the model's rates give these deaths, with the usual gap.

    `exposure` is in person-years: (rows, female and male, ages).
    """
    grids = [
        rates_in_groups(_model_grid(s, MODEL_AGES), MODEL_AGES, np.r_[s], ages) for s in (0.0, 1.0)
    ]
    female, male = (exposure[:, sex] @ grid.T for sex, grid in enumerate(grids))
    apart = round(USUAL_GAP / (_GRID[1] - _GRID[0]))
    expected = female[:, apart:] + male[:, :-apart]
    levels = _GRID[apart:] - USUAL_GAP / 2
    return np.array([np.interp(-d, -row, levels) for d, row in zip(deaths, expected, strict=True)])
