"""One variant's assumptions, and the run of its steps."""

from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from censal.cohorts.assumptions import Reader
from censal.cohorts.base import FEMALE, Base
from censal.cohorts.births import Fertility, read_fertility
from censal.cohorts.migration import Migration, read_migration
from censal.cohorts.parts import Part
from censal.cohorts.step import VitalRates, advance, everyone, resize, total
from censal.cohorts.survival import Survival, read_survival
from censal.constraints.constraints import Constraints
from censal.mortality.life_table import person_years_from
from censal.numerics.arrays import Floats
from censal.numerics.threads import meanwhile


@dataclass(frozen=True)
class Scenario:
    """Survival and fertility have an entry for the natives, and one for migrants kept apart."""

    survival: list[Survival]
    fertility: list[Fertility]
    migration: Migration
    constraints: Constraints
    both_ends: bool

    def rates(self, time: float, years: int, women: Floats) -> VitalRates:
        at_start = [fertility.rates(time, women) for fertility in self.fertility]
        at_end = [
            each.rates(time + years, women) if self.both_ends and not each.is_of_steps else rates
            for each, rates in zip(self.fertility, at_start, strict=True)
        ]
        return VitalRates(
            years,
            _by_origin([survival(time) for survival in self.survival]),
            _by_origin(at_start),
            _by_origin([fertility.sex_ratio(time) for fertility in self.fertility]),
            _by_origin(at_end),
        )


def _by_origin(arrays: list[Floats]) -> Floats:
    return arrays[0][None] if len(arrays) == 1 else np.stack(np.broadcast_arrays(*arrays))


def keeps_migrants_apart(assumptions: Part) -> bool:
    return bool(assumptions.part("migration").parts)


def read_scenario(assumptions: Part, reader: Reader, at: Floats, migrants_apart: bool) -> Scenario:
    """`at` has every time at which controls may be needed."""
    migration = assumptions.part("migration")

    def by_origin(name: str) -> list[Part]:
        natives = assumptions.part(name)
        return [natives, natives.overridden_by(migration.part(name))][: 1 + migrants_apart]

    name, controls = assumptions.tables.get("controls") or ("controls", None)
    return Scenario(
        [read_survival(part, reader) for part in by_origin("mortality")],
        [read_fertility(part, reader) for part in by_origin("fertility")],
        read_migration(migration, reader),
        Constraints.read(
            reader.base.counted, at, reader.notes, controls=controls, step=0, table=name
        ),
        reader.both_ends,
    )


@dataclass(frozen=True)
class History:
    """What a run records. The axes are areas, variants, then dates or steps."""

    people: Floats  # by date, sex and age
    migrants: Floats  # the same, or with no dates unless migrants are kept apart
    births: Floats  # by step and origin
    deaths: Floats
    net_migration: Floats  # by step
    capped: Floats
    adjustment: Floats
    tfr: Floats
    life_expectancy: Floats  # by step and sex

    @classmethod
    def empty(cls, base: Base, dates: int, variants: int, migrants_apart: bool) -> "History":
        areas, sexes, ages = base.people.shape
        origins = 1 + migrants_apart
        by_step = (areas, variants, dates - 1)
        return cls(
            people=np.empty((areas, variants, dates, sexes, ages)),
            migrants=np.zeros((areas, variants, dates * migrants_apart, sexes, ages)),
            births=np.empty((*by_step, origins)),
            deaths=np.empty((*by_step, origins)),
            net_migration=np.empty(by_step),
            capped=np.empty(by_step),
            adjustment=np.zeros(by_step),
            tfr=np.empty(by_step),
            life_expectancy=np.empty((*by_step, sexes)),
        )

    @property
    def migrants_apart(self) -> bool:
        return self.migrants.size > 0

    def of_variant(self, variant: int) -> "History":
        """A view without the axis of variants."""
        return History(*(getattr(self, field.name)[:, variant] for field in fields(self)))


def run(base: Base, scenario: Scenario, history: History, migrants: Floats | None = None) -> None:
    """Step from the base to the last date, and record each step in one variant's `history`."""
    people = np.zeros((len(scenario.survival), *base.people.shape))
    people[0] = history.people[:, 0] = base.people
    if migrants is not None:
        people[0] -= migrants
        people[1] = history.migrants[:, 0] = migrants
    times, migration, constraints = base.times, scenario.migration, scenario.constraints
    for at, time in enumerate(times[:-1]):
        rates = scenario.rates(time, base.step, everyone(people[:, :, FEMALE]))
        of_natives = rates.survival[0]
        lived = meanwhile(partial(person_years_from, of_natives, base.step), of_natives.size)
        step = advance(people, rates, *migration.at(time), migration.late_arrivals_bear_children)
        people = step.people
        if constraints.controls:
            free = everyone(people)
            then = constraints.on(np.searchsorted(constraints.at, [times[at + 1]]))
            controlled = then.meet(free[:, None])[:, 0]
            history.adjustment[:, at] = total(controlled - free)
            resize(people, controlled)

        history.people[:, at + 1] = everyone(people)
        if history.migrants_apart:
            history.migrants[:, at + 1] = people[-1]
        history.births[:, at], history.deaths[:, at] = step.births.T, step.deaths.T
        history.net_migration[:, at], history.capped[:, at] = step.moved
        history.tfr[:, at] = (
            base.step * (rates.fertility[0] + rates.fertility_at_end[0]).sum(axis=-1) / 2
        )
        history.life_expectancy[:, at] = lived().sum(axis=-1)
