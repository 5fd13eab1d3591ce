"""Project areas by age and sex with the cohort-component method."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.cohorts.assumptions import Reader
from censal.cohorts.base import Base, read_base, read_foreign_born
from censal.cohorts.between_steps import read_off
from censal.cohorts.inputs import BASE_POPULATION, FOREIGN_BORN
from censal.cohorts.outputs import result_frames
from censal.cohorts.parts import Fields, read_scenarios
from censal.cohorts.presets import Preset, as_preset
from censal.cohorts.scenario import History, Scenario, keeps_migrants_apart, read_scenario, run
from censal.cohorts.structure import OwnGroups, cuts_groups, read_own_groups
from censal.cohorts.whole_persons import round_history
from censal.constraints.hierarchy import HIERARCHY
from censal.errors import Fault, Faults, InputError, check_choice
from censal.numerics.arrays import Floats
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.notes import Notes
from censal.vocabulary.dates import DateLike, add_years, decimal_years, parse_date

RatesAt = Literal["start", "both_ends"]


@leaving_out_bad_areas
def project_cohorts(
    population: pd.DataFrame,
    until: DateLike,
    mortality: Fields | None = None,
    fertility: Fields | None = None,
    migration: Fields | None = None,
    *,
    variants: Mapping[str, Fields] | None = None,
    presets: Sequence[Preset] = (),
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    foreign_born: pd.DataFrame | None = None,
    rates_at: RatesAt = "start",
    yearly: bool = False,
    age_groups: OwnGroups | None = None,
    round: bool = False,
) -> Result:
    """Project a population by sex and age to `until`, in steps as wide as its age groups.

    `mortality`, `fertility` and `migration` hold tables and options by name, such as
    `{"tfr": frame, "sex_ratio_at_birth": 1.04}`. Each of `variants` overrides some of those, or the
    `controls`; `presets` adds the usual ones. Returns the tables `population`, `totals`,
    `components` and `indicators`; also those of parents for several areas, and `age_groups` if any
    are asked for.
    """
    check_choice(rates_at, get_args(RatesAt), "rates_at")
    with Faults() as faults:
        population = check_table(population, BASE_POPULATION, faults)
        hierarchy = check_optional_table(hierarchy, HIERARCHY, faults)
        foreign_born = check_optional_table(foreign_born, FOREIGN_BORN, faults)
        parts = {"mortality": mortality, "fertility": fertility, "migration": migration}
        named = _with_presets(variants or {}, presets)
        assumptions = read_scenarios({**parts, "controls": controls}, named, faults)
    notes = Notes()
    base = read_base(population, until, hierarchy, notes)
    migrants = None if foreign_born is None else read_foreign_born(foreign_born, base, notes)
    dates = _published_dates(base, parse_date(until), yearly)
    groups = read_own_groups(age_groups or (), base.ages)
    if cuts_groups(list(groups.values()), base.ages):
        message = "Some of `age_groups` cut five-year groups, whose people were interpolated."
        notes.say("age_groups_interpolated", message)

    # Every variant is read before any is run, so that a fault in the last costs no time.
    reader = Reader(base, notes, both_ends=rates_at == "both_ends")
    apart = migrants is not None or any(map(keeps_migrants_apart, assumptions.values()))
    at = np.union1d(base.times, decimal_years(dates))
    scenarios = {name: read_scenario(part, reader, at, apart) for name, part in assumptions.items()}
    scenarios |= {preset: as_preset(scenarios[preset], preset, base) for preset in presets}
    if controls is not None and {*presets} - {"medium"}:
        message = "Only the preset `medium` meets the controls. The others may not lie around it."
        notes.say("presets_run_free", message)
    history = History.empty(base, len(dates), len(scenarios), apart)
    for variant, scenario in enumerate(scenarios.values()):
        _record(base, migrants, scenario, dates, round, history.of_variant(variant))
    message = (
        "More emigrants of some age were assumed than these areas had, so all of them left and no "
        "more. `capped_emigration` in `components` gives the difference."
    )
    notes.warn(base.tree.areas[history.capped.any(axis=(1, 2))], "emigration_capped", message)
    frames = result_frames(replace(base, dates=dates), list(scenarios), history, groups, round)
    return Result(frames, notes.warnings)


def _with_presets(variants: Mapping[str, Fields], presets: Sequence[Preset]) -> dict[str, Fields]:
    for preset in presets:
        check_choice(preset, get_args(Preset), "presets")
        if preset in variants:
            message = "One of `variants` has this name too. Give it another."
            raise InputError(Fault("conflict", message, field="presets", value=preset))
    return {**{preset: {} for preset in presets}, **variants}


def _published_dates(base: Base, until: str, yearly: bool) -> list[str]:
    years = range(0, base.step * (len(base.dates) - 1), 1 if yearly else base.step)
    dates = (add_years(base.dates[0], year) for year in years)
    return [*(date for date in dates if date < until), until]


def _record(
    base: Base,
    migrants: Floats | None,
    scenario: Scenario,
    dates: list[str],
    round: bool,
    history: History,
) -> None:
    """Run one variant, and record it at the `dates`."""
    every = scenario.constraints
    published = every.on(np.searchsorted(every.at, decimal_years(dates)))
    if dates == base.dates:
        run(base, scenario, history, migrants)
    else:
        steps = History.empty(base, len(base.dates), 1, history.migrants_apart).of_variant(0)
        run(base, scenario, steps, migrants)
        read_off(steps, base, published, history)
    if round:
        round_history(history, replace(published, round=True))
