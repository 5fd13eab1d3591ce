"""The migration of each step, from whichever forms were given."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Literal, get_args

import numpy as np
import pandas as pd

from censal.cohorts.assumptions import KEYS, Reader, column_of, rates_by_step, while_unchanged
from censal.cohorts.migrant_ages import Pattern, counts_by_step, read_pattern
from censal.cohorts.moves import Flows, NetCounts, NetShares, NetTotals, Spread
from censal.cohorts.parts import Given, Part
from censal.cohorts.step import Migrate, Moved, nobody_moves
from censal.cohorts.steps import steps_of_counts
from censal.errors import Faults, check_choice
from censal.numerics.arrays import Floats
from censal.tabular.columns import SEXES
from censal.tabular.reading import EVERY_AGE, read_figures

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
    counts = counts_by_step(given, "net_migration", KEYS, reader.base.ages)
    net = reader.counts(counts, given, reader.base.step)
    portion /= 1 if "sex" in given.frame else len(SEXES)
    return while_unchanged(lambda time: NetCounts(portion * net.at(time)), net)


def _from_rates(given: Given, reader: Reader, portion: float) -> _Source:
    name, frame = given
    if "age" in frame:
        by_age = read_figures(frame, name, "migration_rate", KEYS, gapless=EVERY_AGE, absent=0)
        stated = rates_by_step(by_age, reader.base)
    else:
        stated = column_of(given, "migration_rate")
    is_doubtful = np.abs(stated.cells).mean(axis=1) > DOUBTFUL_MIGRATION_RATE
    message = (
        f"The rates in {name} move over {DOUBTFUL_MIGRATION_RATE:.0%} of the people each year. "
        "They are per person: write 0.4 per thousand as 0.0004."
    )
    reader.notes.warn(stated.rows.areas[is_doubtful], "doubtful_rate", message)
    rates, years = reader.rates(stated), reader.base.step * portion
    return while_unchanged(lambda time: NetShares(years * rates.at(time)), rates)


def _from_totals(given: Given, pattern: Pattern, reader: Reader, portion: float) -> _Source:
    totals = reader.counts(column_of(given, "net_migration"), given, reader.base.step)
    by_sex = "sex" in given.frame

    def at(time: float) -> Migrate:
        counts, arriving = portion * totals.by_sex(time), pattern.arriving(time, by_sex)
        if pattern.standard_rates is None:
            return NetCounts(counts[..., None] * arriving)
        return NetTotals(counts, by_sex, arriving, pattern.standard_rates)

    return while_unchanged(at, totals, pattern.shares)


def _from_flows(given: Given, pattern: Pattern, reader: Reader, portion: float) -> _Source:
    name, frame = given
    base, areas = reader.base, pd.Index(reader.base.tree.areas)
    with Faults() as faults:
        message = "The population has no such area. Give moves to and from elsewhere as `totals`."
        for end in ("origin", "destination"):
            unknown = ~frame[end].isin(areas)
            faults.add_cells(name, frame[end], unknown, "unknown_area", message, areas)
    # A census's matrix of origins by destinations has those who stayed on its diagonal.
    inside = frame["origin"].astype("str") == frame["destination"].astype("str")
    message = f"In {name}, moves within one area change nothing, and were not used."
    reader.notes.warn(frame["origin"][inside & (frame["migrants"] > 0)], "same_area", message)
    frame = frame.assign(migrants=frame["migrants"].mask(inside, 0))

    if "age" in frame:
        counts = counts_by_step(Given(name, frame), "migrants", _FLOW_KEYS, base.ages, range(0))
    else:
        counts = column_of(Given(name, frame), "migrants", _FLOW_KEYS)
    steps = steps_of_counts(counts.by_sex(absent=0), frame, base.step, base, reader.notes)
    origin, destination = (steps.timeline.series.positions(end, areas) for end in _FLOW_KEYS[:2])

    def leaving(time: float) -> Spread:
        if "age" in frame:
            return lambda _: np.array(1 if "sex" in frame else 1 / len(SEXES))
        return pattern.leaving(time, "sex" in frame)

    return lambda time: Flows(origin, destination, portion * steps.at(time), leaving(time))
