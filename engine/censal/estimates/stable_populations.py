"""Vital rates and a corrected age distribution from a stable population (Morales 1985, 6.4.4).

Of its growth, its mortality and its share of young people, any two settle the third.
"""

import numpy as np
import pandas as pd

from censal.ages.redating import GROWTH_LIMITS
from censal.constraints.censuses import read_censuses_by_age
from censal.constraints.counted import Counted
from censal.errors import Fault, Faults, InputError
from censal.estimates.tables import OBSERVED
from censal.fertility.future.patterns import MODEL_AGES
from censal.fertility.future.schedules import tfr_from_births
from censal.mortality.assumed import Mortality, Survivors, model_lived
from censal.mortality.cohorts import AgeCurve
from censal.numerics.arrays import Floats, Ints
from censal.numerics.roots import find_roots
from censal.results import Result
from censal.structural.fits import growth_rates
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table
from censal.tabular.columns import (
    AGE,
    DATE,
    PLACE,
    POPULATION,
    SEX,
    SEXES,
    SHARES_AT_BIRTH,
    Table,
    census_table,
    measure_column,
)
from censal.tabular.cube import Cube
from censal.tabular.frames import grid_columns
from censal.tabular.notes import Notes
from censal.trends.assumption import check_range
from censal.vocabulary.age_lists import YEARS, years_in

# The share under this age is little affected by misreported ages (UN Manual IV).
MATCHED_AGE = 35
_MIDDLE_LIFE, _LIFE_RANGE, _FASTEST_GROWTH = 58, 35, 0.06
_DOUBTFUL_DISSIMILARITY = 0.05

CENSUSES = census_table(
    "One or more censuses by age. The last is matched, and the last two give the growth."
)
RESULT_TABLES = (
    Table(
        "indicators",
        "The rates of each area's stable population.",
        (
            *(*PLACE, DATE),
            measure_column("growth_rate", "Growth per person per year."),
            measure_column("crude_birth_rate", "Births per person per year."),
            measure_column("crude_death_rate", "Deaths per person per year."),
            measure_column("life_expectancy", "At birth: the mean of the sexes."),
            measure_column("tfr", "Children per woman, with the usual age pattern."),
            measure_column("dissimilarity", "The share of the census that is in other age groups."),
        ),
    ),
    Table(
        "population",
        "The census's total of each sex, at the ages of the stable population.",
        (*PLACE, DATE, SEX.optional(), AGE, POPULATION, OBSERVED),
    ),
)


def per_birth(lived: AgeCurve, growth: Floats) -> Floats:
    """The people for each yearly birth, exp(−r x) Lx: (areas, female and male, single years)."""
    born = np.array(SHARES_AT_BIRTH)[:, None]
    return born * lived.single_years * np.exp(-growth[:, None, None] * (YEARS + 0.5))


@leaving_out_bad_areas
def estimate_by_stable_population(
    population: pd.DataFrame,
    *,
    growth_rate: float | None = None,
    mortality: Mortality | None = None,
) -> Result:
    """Match a stable population to each area's last census. Gives `indicators`, `population`."""
    notes = Notes()
    with Faults() as faults:
        frame = check_table(population, CENSUSES, faults)
        check_range(growth_rate, "growth_rate", GROWTH_LIMITS, faults)
    counted = read_censuses_by_age(frame, None, notes)
    census = counted.cube.take(counted.last_row)
    census.require_whole_life()
    if census.ages[-1].start < MATCHED_AGE:
        message = f"Give age groups up to {MATCHED_AGE} or more."
        raise InputError(Fault("too_few_ages", message, "population", column="age"))
    census.rows.refuse(census.totals == 0, "out_of_range", "There is nobody in {}.", "population")
    lived, growth = _matched(
        counted, census, growth_rate, Survivors.read(mortality, counted.tree, notes)
    )

    stable = per_birth(lived, growth)
    shares = _of_census(stable, census) @ years_in(census.ages).T
    people = shares * (census.values.sum(axis=2) / shares.sum(axis=2))[..., None]
    birth_rate = 1 / stable.sum(axis=(1, 2))
    indicators = {
        "growth_rate": growth,
        "crude_birth_rate": birth_rate,
        "crude_death_rate": birth_rate - growth,
        "life_expectancy": lived.under[..., -1].mean(axis=1) + 0 * growth,
        "tfr": tfr_from_births(
            np.ones(len(growth)), stable[:, 0] @ years_in(MODEL_AGES).T, MODEL_AGES
        ),
        "dissimilarity": np.abs(people - census.values).sum(axis=(1, 2)) / census.totals / 2,
    }
    message = (
        "No stable population fits these areas well. Falling fertility or migration would do this, "
        "and then their rates and ages should not be used."
    )
    missed = np.abs(_share_young(shares, census) - _share_young(census.values, census)) > 0.005
    unfit = missed | (indicators["dissimilarity"] > _DOUBTFUL_DISSIMILARITY)
    notes.warn(census.rows.areas[unfit], "not_stable", message)
    areas = {**counted.tree.axis, **census.rows.axis}
    by_age = {"population": people, "observed_population": census.values}
    contents = [grid_columns([areas], indicators), grid_columns([areas, *census.cell_axes], by_age)]
    return notes.result(RESULT_TABLES, contents)


def _of_census(stable: Floats, census: Cube) -> Floats:
    if not census.has_sexes:
        return stable.sum(axis=1, keepdims=True)
    return stable[:, [*map(SEXES.index, census.sexes)]]


def _share_young(people: Floats, census: Cube) -> Floats:
    """Under the edge of a group that is nearest to MATCHED_AGE."""
    young = np.abs([age.start - MATCHED_AGE for age in census.ages[1:]]).argmin() + 1
    return people[..., :young].sum(axis=(1, 2)) / people.sum(axis=(1, 2))


def _matched(
    counted: Counted, census: Cube, stated: float | None, survivors: Survivors | None
) -> tuple[AgeCurve, Floats]:
    """The life tables and the growth rates. The one that is not given is found from the ages."""
    size, observed = len(census.rows), _share_young(census.values, census)
    groups = years_in(census.ages).T

    def miss(lived: AgeCurve, growth: Floats, rows: Ints) -> Floats:
        return (
            _share_young(_of_census(per_birth(lived, growth), census) @ groups, census)
            - observed[rows]
        )

    if survivors is not None:
        under = _lived_at(census.rows.times, survivors)
        if stated is not None:
            return AgeCurve(under), np.full(size, stated)
        return AgeCurve(under), find_roots(
            lambda r, rows: miss(AgeCurve(under[rows]), r, rows), size, _FASTEST_GROWTH
        )

    growth = _intercensal_growth(counted) if stated is None else np.full(size, stated)
    message = "Give a second census, `growth_rate` or `mortality`, for {}."
    census.rows.refuse(~np.isfinite(growth), "too_few_censuses", message, "population")

    def model(shift: Floats) -> AgeCurve:
        return model_lived(_MIDDLE_LIFE + _LIFE_RANGE * shift)

    return model(find_roots(lambda x, rows: miss(model(x), growth[rows], rows), size, 1)), growth


def _lived_at(times: Floats, survivors: Survivors) -> Floats:
    """Each area's life tables at its own time, as `AgeCurve.under` holds them."""
    under = np.empty((len(times), len(SEXES), len(YEARS) + 1))
    for time in np.unique(times):
        under[times == time] = survivors.lived(time, np.flatnonzero(times == time)).under
    return under


def _intercensal_growth(counted: Counted) -> Floats:
    """NaN where there is one census."""
    last_two = counted.censuses.take(np.array([[-2, -1]]) + counted.censuses.width)
    return growth_rates(last_two.times, last_two.values)[:, 0].clip(*GROWTH_LIMITS)
