"""The mortality that an estimate assumes, in any of the forms that a projection takes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from censal.constraints.hierarchy import Hierarchy
from censal.errors import Fault, Faults, InputError
from censal.mortality.cohorts import AgeCurve
from censal.mortality.family import MODEL_AGES, shipped_family
from censal.mortality.future.auto import USUAL_GAP
from censal.mortality.future.reading import read_rates as read_death_rates
from censal.mortality.future.schedules import life_tables, male_share, model_rates
from censal.mortality.life_table import Conventions, person_years_from
from censal.mortality.reading import read_targets
from censal.mortality.regrouping import person_years_in
from censal.mortality.separation import DEFAULT_FIRST_AGES
from censal.mortality.tables import KEYS, MX, SURVIVAL, TARGET_COLUMNS
from censal.mortality.targets import UNREACHABLE, model_table
from censal.numerics.arrays import Floats, Ints
from censal.tabular.checks import check_table
from censal.tabular.columns import AGE, AREA, DATE, SEX, SEXES, Table
from censal.tabular.cube import Cube
from censal.tabular.keys import keys_of
from censal.tabular.notes import Notes
from censal.tabular.reading import read_rates
from censal.tabular.timeline import Timeline
from censal.vocabulary.age_lists import Ages, even_ages, with_open_age

# The mean of the sexes in the world of 2020, for estimates that depend little on mortality.
USUAL_LIFE_EXPECTANCY = 72

_ROW = (
    AREA.meaning("An area, or a parent. Left out, the row holds for all other areas.").nullable(),
    DATE.optional(),
    SEX.optional(),
)
LIFE_EXPECTANCY = Table(
    "life_expectancy", "Life expectancy at birth.", (*_ROW, *TARGET_COLUMNS), KEYS
)
RATES = Table("rates", "Death rates by age.", (*_ROW, AGE, MX), (*KEYS, "age"))
SURVIVAL_RATIOS = Table(
    "survival_ratios", "Survival into each age group.", (*_ROW, AGE, SURVIVAL), (*KEYS, "age")
)

Mortality = Mapping[str, pd.DataFrame | None]


@dataclass(frozen=True)
class Survivors:
    """Life tables over time, for each area of a tree."""

    person_years: Timeline

    @classmethod
    def read(cls, mortality: Mortality | None, tree: Hierarchy, notes: Notes) -> "Survivors | None":
        given = {name: rows for name, rows in (mortality or {}).items() if rows is not None}
        if not given:
            return None
        forms = {table.name: table for table in (LIFE_EXPECTANCY, RATES, SURVIVAL_RATIOS)}
        if len(given) > 1 or not given.keys() <= forms.keys():
            message = f"Give one of {', '.join(forms)}."
            raise InputError(Fault("conflict", message, field="mortality"))
        ((form, rows),) = given.items()
        name = f"mortality.{form}"
        frame = check_table(rows, replace(forms[form], name=name))
        read = {"life_expectancy": _of_levels, "rates": _of_rates}.get(form, _of_ratios)
        timeline = Timeline.of(read(frame, name, notes)).inherited(tree.lineage, notes)
        return cls(timeline.required(tree.areas))

    def lived(self, time: float, areas: Ints) -> AgeCurve:
        """Lx at one time: (areas or 1, sexes, …)."""
        lived = self.person_years.at(time)
        lived = np.broadcast_to(lived, (len(lived), len(SEXES), lived.shape[-1]))
        return AgeCurve.of(lived if len(lived) == 1 else lived[areas], self.person_years.cube.ages)


def model_lived(life_expectancy: Floats) -> AgeCurve:
    """The model's Lx, from the mean of the sexes in each area: (areas, sexes, …)."""
    male = np.tile([0.0, 1.0], len(life_expectancy))
    levels = life_expectancy.repeat(len(SEXES)) + USUAL_GAP * (0.5 - male)
    table, _ = life_tables(model_rates(levels[:, None], male), MODEL_AGES, male)
    return AgeCurve.of(table.person_years.reshape(-1, len(SEXES), len(MODEL_AGES)), MODEL_AGES)


def usual_lived(notes: Notes) -> AgeCurve:
    message = f"No mortality was given, so a life expectancy of {USUAL_LIFE_EXPECTANCY} was taken."
    notes.say("usual_mortality", message)
    return model_lived(np.array([USUAL_LIFE_EXPECTANCY], dtype=float))


def of_sexes(lived: AgeCurve, sexes: tuple[str, ...]) -> AgeCurve:
    """The life tables of a census's sexes, or their mean if it has none."""
    if not set(sexes) <= set(SEXES):
        return AgeCurve(lived.under.mean(axis=1, keepdims=True))
    return AgeCurve(lived.under[:, [*map(SEXES.index, sexes)]])


def _of_levels(frame: pd.DataFrame, name: str, _: Notes) -> Cube:
    rows, row = keys_of(frame, KEYS)
    frame = frame.iloc[np.argsort(row)]
    targets = read_targets(frame, name)
    conventions = Conventions(male_share(rows), DEFAULT_FIRST_AGES)
    table = model_table(targets, MODEL_AGES, conventions, shipped_family())
    with Faults() as faults:
        missed = targets.missed_by(table)
        faults.add_cells(name, frame["life_expectancy"], missed, "unreachable", UNREACHABLE)
    return Cube(name, rows, table.person_years[:, None], MODEL_AGES)


def _of_rates(frame: pd.DataFrame, name: str, notes: Notes) -> Cube:
    rates = read_death_rates(frame, name, notes)
    table, conventions = life_tables(rates.cells, rates.ages, male_share(rates.rows))
    ages: Ages = with_open_age(rates.ages, max(rates.ages[-1].start, MODEL_AGES[-1].start))
    return rates.holding(person_years_in(table, ages, conventions), ages)


def _of_ratios(frame: pd.DataFrame, name: str, _: Notes) -> Cube:
    ratios = read_rates(frame, name, "survival", KEYS)
    ratios.require_whole_life()
    width = int(min(ratios.ages[0].width, 5))
    if len(ratios.ages) < 3 or ratios.ages != even_ages(width, ratios.ages[-1].start):
        message = "Give ratios for single years, or for five-year groups from 0-4."
        raise InputError(Fault("age_mismatch", message, name, column="age"))
    return ratios.holding(person_years_from(np.minimum(ratios.cells, 1 - 1e-9), width))
