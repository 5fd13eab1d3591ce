"""Project mortality (Arriaga, b)."""

from collections.abc import Iterable, Sequence

import pandas as pd

from censal.mortality.future import tables
from censal.mortality.future.catalogue import METHODS, MORTALITY
from censal.mortality.future.reading import record_of_levels, record_of_rates, record_of_register
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.columns import SEXES
from censal.tabular.notes import Notes
from censal.trends.assumption import Wanted, project_assumption, read_sources
from censal.trends.methods import DEFAULT_METHODS
from censal.trends.small_areas import DEFAULT_CONVERGENCE_YEARS
from censal.vocabulary.dates import DateLike
from censal.vocabulary.methods import MethodSpec, choose_methods


@leaving_out_bad_areas
def project_mortality(
    life_expectancy: pd.DataFrame | None = None,
    dates: Iterable[DateLike] | None = None,
    methods: Sequence[MethodSpec] = DEFAULT_METHODS,
    *,
    rates: pd.DataFrame | None = None,
    until: DateLike | None = None,
    population: pd.DataFrame | None = None,
    deaths: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    convergence_years: float = DEFAULT_CONVERGENCE_YEARS,
    interval: float | None = None,
) -> Result:
    """Project life expectancy and death rates from their past.

    With `deaths` and `population`, each of the population's areas takes its parent's rates times
    its own differential. Returns the tables `life_expectancy`, `rates` and then `differentials`.
    """
    wanted = Wanted(choose_methods(methods, METHODS), dates, until, interval, convergence_years)
    notes = Notes()
    given = {tables.LIFE_EXPECTANCY: life_expectancy, tables.RATES: rates, tables.DEATHS: deaths}
    levels, by_age, register = read_sources(given, population, hierarchy, notes)
    if register is not None:
        register.people.cube.require_whole_life()
        register.require_sexes(SEXES)
    if levels is not None:
        record = record_of_levels(levels, by_age, notes)
    elif by_age is not None:
        record = record_of_rates(by_age, notes)
    else:
        assert register is not None
        record = record_of_register(register, notes)
    return project_assumption(MORTALITY, record, register, wanted, tables.RESULT_TABLES, notes)
