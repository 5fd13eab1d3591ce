"""Rates by sex and age: as stated or counted, and then at each date of a projection."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints, any_by_row, divide, group_sums
from censal.planning.kernels import bounded_trend
from censal.planning.people import Denominators, Projection, each_at
from censal.tabular.columns import SEXES
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.tabular.reading import EVERY_AGE, read_counts, read_figures
from censal.tabular.timeline import Timeline
from censal.trends.paths import fading_years
from censal.vocabulary.age_lists import Ages, finest_ages, inside

KEYS = ("area", "date")


def refined(rates: Cube, ages: Ages) -> Cube:
    """Give each narrower group the rate of the one that holds it; NaN if none does."""
    holders = inside(ages, rates.ages).T
    is_given = ~np.isnan(rates.values) @ holders > 0
    return rates.holding(np.where(is_given, np.nan_to_num(rates.values) @ holders, np.nan), ages)


def read_stated(
    frame: pd.DataFrame, table: str, column: str, keys: tuple[str, ...], gapless: range = EVERY_AGE
) -> Cube:
    """Rates whose groups may differ from row to row; NaN where none is given.

    A rate without a sex holds for whichever sex has none of its own.
    """
    cube = read_figures(frame, table, column, (*keys, "sex"), gapless=gapless)
    cube = refined(cube, finest_ages(cube.ages))
    rows, row = cube.rows.without("sex")
    sex = cube.rows.positions("sex", [*SEXES, ""])
    values = np.full((len(rows), 3, len(cube.ages)), np.nan)
    values[row, sex] = cube.values[:, 0]
    own, shared = values[:, :2], values[:, 2:]
    if (sex == 2).all():
        return replace(cube, rows=rows, values=shared)
    return replace(cube, rows=rows, values=np.where(np.isnan(own), shared, own), sexes=SEXES)


def none_where_blank(rates: Cube, notes: Notes) -> Cube:
    lacks_a_sex = any_by_row(np.isnan(np.fmax.reduce(rates.values, axis=2)))
    message = f"In {rates.table}, only one sex is given. The other counts as none."
    notes.warn(rates.rows.areas[lacks_a_sex], "missing_as_zero", message)
    return rates.holding(np.nan_to_num(rates.values))


def read_counted(
    frame: pd.DataFrame, table: str, column: str, people: Denominators, notes: Notes
) -> Cube:
    """Counts by area and date. They keep their sexes if all of them, and the people, have them."""
    cube = read_counts(frame, table, column, (*KEYS, "sex"), notes, events=True)
    sexes = set(cube.rows.labels("sex"))
    if "" not in sexes and len(people.sources[-1].sexes) == len(SEXES):
        return none_where_blank(cube.by_sex(np.nan), notes)
    if sexes != {""}:
        message = f"The rows of {table} were added up over sex, which not every table and row has."
        notes.say("summed", message)
    return cube.summed_by(KEYS)


def with_people(counts: Cube, people: Floats, notes: Notes) -> tuple[Cube, Floats]:
    """Leave out the counts whose people are not known."""
    known = ~any_by_row(np.isnan(people))
    if not known.any():
        message = (
            "Give the population of these areas within a year of these dates, and as detailed."
        )
        raise InputError(Fault("missing_rows", message, counts.table, column="date"))
    message = f"Some rows of {counts.table} were not used: no population is near them in time."
    notes.warn(counts.rows.areas[~known], "no_population", message)
    return counts.take(known), people[known]


def observed_rates(counts: Cube, denominators: Denominators, notes: Notes) -> Cube:
    """Counts over people. A cell with nobody takes the rate of all the areas at that date."""
    counts, people = with_people(counts, denominators.of(counts, notes), notes)
    date, areas = counts.rows.grouped(["date"])[1], counts.rows.areas
    pooled = divide(group_sums(counts.values, date), group_sums(people, date), 0)[date]
    is_empty = people == 0
    message = f"Some ages had nobody, and took the rate of all the areas in {counts.table}."
    notes.warn(areas[(is_empty & (pooled > 0)).any(axis=(1, 2))], "pooled_rates", message)
    message = f"In {counts.table}, some ages have a higher count than their population."
    notes.warn(areas[(counts.values > people * 1.0001).any(axis=(1, 2))], "rate_over_one", message)
    return counts.holding(np.where(is_empty, pooled, divide(counts.values, people)))


@dataclass(frozen=True)
class History:
    """Known rates, and the series of them that each row of a projection takes."""

    timeline: Timeline
    series: Ints
    projection: Projection  # without the areas that have no series

    @classmethod
    def of(cls, rates: Cube, projection: Projection, notes: Notes, what: str) -> "History":
        timeline, tree = Timeline.of(rates), projection.tree
        inherited = timeline.inherited(tree.lineage, notes)
        assert inherited.picked is not None
        series = inherited.picked[projection.area, 0]
        if (series < 0).all():
            inherited.required(tree.areas)
        message = f"Neither these areas nor their parents have rates, so they have no {what}."
        notes.warn(projection.rows.areas[series < 0], "area_left_out", message)
        return cls(timeline, series[series >= 0], projection.take(series >= 0))

    @property
    def last_time(self) -> Floats:
        """Rates without a date are those of the projection's first."""
        if "date" not in self.timeline.cube.rows:
            return self.projection.rows.times[self.projection.first]
        return self.timeline.times[self.timeline.last][self.series]

    def held(self) -> Cube:
        """On a straight line between the known rates, and held beyond them."""
        rows = self.projection.rows
        values = each_at(self.timeline, self.series, rows.times)
        return replace(self.timeline.cube, rows=rows, values=values)

    def trended(self, options: Mapping[str, Any], notes: Notes) -> Cube:
        """As `held`, but the trend of the base period goes on after the last known rates."""
        timeline, rates = self.timeline, self.held()
        first, last = timeline.times[timeline.first], timeline.times[timeline.last]
        since = np.maximum(first, last - options["base_years"])
        earlier = each_at(timeline, np.arange(len(since)), since)[self.series]
        base = (last - since)[self.series]
        message = "A trend needs rates at two dates. These areas' rates were held."
        notes.warn(rates.rows.areas[base == 0], "no_trend", message)
        years = fading_years(
            (rates.rows.times - self.last_time).clip(0), options["half_life_years"]
        )
        periods = divide(years, base, 0)[:, None, None]
        floor, ceiling = options.get("floor", 0), options.get("ceiling", 1)
        trend = bounded_trend(earlier, rates.values, periods, floor, ceiling)
        return rates.holding(np.where(periods > 0, trend, rates.values))
