"""Project areas by age and sex with the cohort-component method."""

from collections.abc import Mapping

import pandas as pd

from censal.cohorts.assumptions import Reader
from censal.cohorts.base import read_base
from censal.cohorts.inputs import BASE_POPULATION
from censal.cohorts.outputs import result_frames
from censal.cohorts.parts import Fields, read_scenarios
from censal.cohorts.scenario import History, keeps_migrants_apart, read_scenario, run
from censal.cohorts.structure import OwnGroups, cuts_groups, read_own_groups
from censal.cohorts.whole_persons import round_history
from censal.constraints.hierarchy import HIERARCHY
from censal.errors import Faults
from censal.results import DataWarning, Result, warn_of
from censal.tabular.checks import check_optional_table, check_table
from censal.vocabulary.dates import DateLike


def project_cohorts(
    population: pd.DataFrame,
    until: DateLike,
    mortality: Fields | None = None,
    fertility: Fields | None = None,
    migration: Fields | None = None,
    *,
    variants: Mapping[str, Fields] | None = None,
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    age_groups: OwnGroups | None = None,
    round: bool = False,
) -> Result:
    """Project a population by sex and age to `until`, in steps as wide as its age groups.

    `mortality`, `fertility` and `migration` hold tables and options by name, such as
    `{"tfr": frame, "sex_ratio_at_birth": 1.04}`. Each of `variants` overrides some of those, or the
    `controls`. Returns the tables `population`, `totals`, `components` and `indicators`; also
    `parents` for several areas, and `age_groups` if any are asked for.
    """
    with Faults() as faults:
        population = check_table(population, BASE_POPULATION, faults)
        hierarchy = check_optional_table(hierarchy, HIERARCHY, faults)
        parts = {"mortality": mortality, "fertility": fertility, "migration": migration}
        assumptions = read_scenarios({**parts, "controls": controls}, variants, faults)
    base, warnings = read_base(population, until, hierarchy)
    groups = read_own_groups(age_groups or (), base.ages)
    if cuts_groups(list(groups.values()), base.ages):
        message = "Some of `age_groups` cut five-year groups, whose people were interpolated."
        warnings.append(DataWarning("age_groups_interpolated", message))

    # Every variant is read before any is run, so that a fault in the last costs no time.
    reader, apart = Reader(base), any(map(keeps_migrants_apart, assumptions.values()))
    scenarios = [read_scenario(part, reader, apart) for part in assumptions.values()]
    history = History.empty(base, len(scenarios), apart)
    for variant, scenario in enumerate(scenarios):
        run(base, scenario, history.of_variant(variant))
    message = (
        "More emigrants of some age were assumed than these areas had, so all of them left and no "
        "more. `capped_emigration` in `components` gives the difference."
    )
    warnings += warn_of(
        base.tree.areas[history.capped.any(axis=(1, 2))], "emigration_capped", message
    )
    if round:
        for variant, scenario in enumerate(scenarios):
            round_history(history.of_variant(variant), base.tree, scenario.controls)

    frames = result_frames(base, list(assumptions), history, groups, round)
    return Result(frames, warnings + reader.warnings())
