"""The migration of each step, from whichever forms were given."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.cohorts.age_tables import as_rates, read_age_table, years_in
from censal.cohorts.assumptions import KEYS, Dated, Reader, while_unchanged
from censal.cohorts.migrant_ages import (
    ALL_AGES,
    Pattern,
    counts_by_step,
    read_pattern,
    sexes_side_by_side,
)
from censal.cohorts.moves import Flows, NetCounts, NetShares, NetTotals, Spread
from censal.cohorts.parts import Given, Part
from censal.cohorts.step import Migrate, Moved, nobody_moves
from censal.errors import Faults, check_choice
from censal.numerics.arrays import Floats
from censal.tabular.cases import cases_of
from censal.tabular.columns import SEXES

Timing = Literal["even", "end"]
DEFAULT_TIMING: Timing = "even"

# Few places gain or lose this share of their people in a year, but many do as much per thousand.
DOUBTFUL_MIGRATION_RATE = 0.1

_FLOW_KEYS = ("origin", "destination", "date", "sex")

_Source = Callable[[float], Migrate]


@dataclass(frozen=True)
class Migration:
    sources: list[_Source]
    timing: Timing
    late_arrivals_bear_children: bool

    def at(self, time: float) -> tuple[Migrate, Migrate]:
        """The migration at the start of the step, and that at its end."""
        migrate = partial(_in_turn, [source(time) for source in self.sources])
        return migrate if self.timing == "even" else nobody_moves, migrate


def _in_turn(moves: list[Migrate], people: Floats) -> Moved:
    return reduce(Moved.then, [move(people) for move in moves], Moved())


def read_migration(migration: Part, reader: Reader) -> Migration:
    timing = migration.options.get("timing", DEFAULT_TIMING)
    check_choice(timing, get_args(Timing), f"{migration.path}.timing")
    portion = 0.5 if timing == "even" else 1  # of a step's migrants, who move at one time
    pattern = read_pattern(migration, reader)
    sources = []
    if given := migration.level():
        if migration.source == "net":
            sources.append(_from_counts(given, reader, portion))
        elif migration.source == "rates":
            sources.append(_from_rates(given, reader, portion))
        else:
            sources.append(_from_totals(given, pattern, reader, portion))
    if flows := migration.tables.get("flows"):
        sources.append(_from_flows(flows, pattern, reader, portion))
    return Migration(sources, timing, migration.options.get("late_arrivals_bear_children", False))


def _from_counts(given: Given, reader: Reader, portion: float) -> _Source:
    table = read_age_table(given, "net_migration", KEYS, ALL_AGES)
    counts = counts_by_step(table, reader.base.ages) * portion
    counts /= 1 if "sex" in given.frame else len(SEXES)
    net = reader.match(given.name, table.cases, counts, by_sex=True, counts=True)
    return while_unchanged(lambda time: NetCounts(net.at(time)), net.dated)


def _from_rates(given: Given, reader: Reader, portion: float) -> _Source:
    base = reader.base
    if "age" in given.frame:
        table = read_age_table(given, "migration_rate", KEYS, ALL_AGES)
        by_step = table.values @ as_rates(years_in(table.labels), base.ages)
        rates = reader.match(given.name, table.cases, by_step, by_sex=True)
    else:
        rates = reader.column(given, "migration_rate", by_sex=True)
    _warn_of_high_rates(given.name, rates.dated, reader)
    years = base.step * portion
    return while_unchanged(
        lambda time: NetShares(years * np.atleast_3d(rates.at(time))), rates.dated
    )


def _warn_of_high_rates(name: str, rates: Dated, reader: Reader) -> None:
    over_ages = np.abs(rates.values).reshape(len(rates.times), -1).mean(axis=1)
    doubtful = np.maximum.reduceat(over_ages, rates.first) > DOUBTFUL_MIGRATION_RATE
    message = (
        f"The rates in {name} move over {DOUBTFUL_MIGRATION_RATE:.0%} of the people each year. "
        "They are per person: write 0.4 per thousand as 0.0004."
    )
    reader.warn(rates.series.areas(doubtful), "doubtful_rate", message)


def _from_totals(given: Given, pattern: Pattern, reader: Reader, portion: float) -> _Source:
    totals = reader.column(given, "net_migration", by_sex=True, counts=True)
    by_sex = "sex" in given.frame

    def at(time: float) -> Migrate:
        counts, arriving = portion * totals.at(time), pattern.arriving(time, by_sex)
        if pattern.standard_rates is None:
            return NetCounts(counts[..., None] * arriving)
        return NetTotals(counts, by_sex, arriving, pattern.standard_rates)

    return while_unchanged(at, totals.dated, pattern.shares.dated)


def _from_flows(given: Given, pattern: Pattern, reader: Reader, portion: float) -> _Source:
    name, frame = given
    areas = pd.Index(reader.base.tree.areas)
    with Faults() as faults:
        message = "The population has no such area. Give moves to and from elsewhere as `totals`."
        for end in ("origin", "destination"):
            unknown = ~frame[end].isin(areas)
            faults.add_cells(name, frame[end], unknown, "unknown_area", message, areas)
    # A census's matrix of origins by destinations has those who stayed on its diagonal.
    inside = frame["origin"].astype("str") == frame["destination"].astype("str")
    message = f"In {name}, moves within one area change nothing, and were not used."
    reader.warn(frame["origin"][inside & (frame["migrants"] > 0)], "same_area", message)
    frame = frame.assign(migrants=frame["migrants"].mask(inside, 0))

    if "age" in frame:
        table = read_age_table(Given(name, frame), "migrants", _FLOW_KEYS, range(0))
        cases, counts = table.cases, counts_by_step(table, reader.base.ages)
    else:
        cases, case = cases_of(frame, _FLOW_KEYS)
        counts = frame["migrants"].to_numpy()[np.argsort(case), None]
    dated = Dated.of(*sexes_side_by_side(cases, counts * portion))
    origin = areas.get_indexer(pd.Index(dated.series.keys["origin"]))
    destination = areas.get_indexer(pd.Index(dated.series.keys["destination"]))

    def leaving(time: float) -> Spread:
        if "age" in frame:
            return lambda _: np.array(1 if "sex" in frame else 1 / len(SEXES))
        return pattern.leaving(time, "sex" in frame)

    return lambda time: Flows(origin, destination, dated.at(time), leaving(time))
