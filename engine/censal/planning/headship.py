"""Headship rates, from whatever is known of an area's households."""

from dataclasses import replace

import numpy as np
import pandas as pd

from censal.errors import Fault, InputError
from censal.numerics.arrays import Mask, any_by_row, divide
from censal.planning.kernels import standard_headship
from censal.planning.people import Denominators, each_at
from censal.planning.rates import (
    KEYS,
    none_where_blank,
    observed_rates,
    read_counted,
    read_stated,
    with_people,
)
from censal.tabular.checks import labels_of
from censal.tabular.cube import Cube
from censal.tabular.keys import Keys, joined
from censal.tabular.notes import Notes
from censal.tabular.reading import read_totals
from censal.tabular.timeline import Timeline
from censal.vocabulary.age_lists import shared_groups, years_in


def known_headship(
    counts: pd.DataFrame | None, stated: pd.DataFrame | None, people: Denominators, notes: Notes
) -> Cube | None:
    """Rates by age at each known date, or None if there are no ages to go by.

    Where there are only totals, the area's own schedule is scaled to them, or else the standard.
    """
    if counts is None:
        if stated is None:
            message = "Give the households of a census, or `rates`."
            raise InputError(Fault("missing", message, field="households"))
        return _read_rates(stated, notes)
    if not people.sources[-1].has_ages:
        return None
    if stated is None:
        return _from_heads(counts, people.by_age, notes)
    schedule = _read_rates(stated, notes)
    return _scaled_to(_read_totals(counts, notes), schedule, people.by_age, notes)


def _from_heads(counts: pd.DataFrame, people: Denominators, notes: Notes) -> Cube | None:
    has_age = (labels_of(counts, "age") != "").to_numpy()
    if not has_age.any():
        return _scaled_to(_read_totals(counts, notes), None, people, notes)
    heads = read_counted(counts[has_age], "households", "households", people, notes)
    own = observed_rates(heads, people, notes)
    if has_age.all():
        return own
    totals = _read_totals(counts, notes)
    totals = totals.take(~_is_among(totals.rows, own.rows))
    if len(totals.rows) and (scaled := _scaled_to(totals, own, people, notes)):
        return _joined(own, scaled)
    message = "Some totals in households were not used: no population by age is near them."
    notes.warn(totals.rows.areas, "no_population", message)
    return own


def _scaled_to(totals: Cube, own: Cube | None, people: Denominators, notes: Notes) -> Cube | None:
    """Rates by age that give back each total, or None if no population by age is near any."""
    schedule, is_standard = _schedule(totals, own, people)
    behind = people.of(schedule, notes)
    known = ~any_by_row(np.isnan(behind))
    if not known.any():
        return None
    message = "The ages of these areas' heads are not given. A standard schedule was scaled."
    notes.warn(totals.rows.areas[is_standard & known], "standard_headship", message)
    totals, expected = with_people(totals, behind * schedule.values, notes)
    factor = divide(totals.totals, expected.sum(axis=(1, 2)), 1)
    schedule = schedule.take(known)
    return schedule.holding(schedule.cells * factor[:, None])


def _read_totals(counts: pd.DataFrame, notes: Notes) -> Cube:
    """The youngest and oldest heads may be left out, so only the adding up is told."""
    totals = read_totals(counts, "households", "households", KEYS, Notes())
    if len(totals.rows) < len(counts):
        notes.say("summed", "Some rows of households were added up over sex or age.")
    return totals


def _is_among(rows: Keys, others: Keys) -> Mask:
    def pairs(keys: Keys) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([keys.areas, keys.times])

    return pairs(rows).isin(pairs(others))


def _joined(first: Cube, second: Cube) -> Cube:
    """Rows that were read from one table, and so share their labels."""
    values = np.concatenate([first.values, second.values])
    return replace(first, rows=joined([first.rows, second.rows]), values=values)


def _schedule(totals: Cube, own: Cube | None, people: Denominators) -> tuple[Cube, Mask]:
    """For each total, the nearest rates of its area; and where the standard ones stand in."""
    rows = totals.rows
    ages = own.ages if own else shared_groups(*(source.ages for source in people.sources))
    years = years_in(ages)[:, :95] if ages[-1].start < 95 else years_in(ages)
    standard = years @ standard_headship(np.arange(0.5, years.shape[1])) / years.sum(axis=1)
    values = np.tile(standard, (len(rows), len(own.sexes) if own else 1, 1))
    series = np.full(len(rows), -1)
    if own is not None:
        timeline, tree = Timeline.of(own), people.tree
        lineage = np.vstack([tree.lineage, np.full(tree.lineage.shape[1], "")])
        lineage = np.column_stack([rows.areas, lineage[rows.positions("area", tree.areas)]])
        picked = timeline.inherited(lineage, Notes()).picked
        assert picked is not None
        series = picked[:, 0]
        values[series >= 0] = each_at(timeline, series, rows.times)[series >= 0]
    sexes = own.sexes if own else totals.sexes
    return replace(totals, values=values, ages=ages, sexes=sexes), series < 0


def _read_rates(frame: pd.DataFrame, notes: Notes) -> Cube:
    """Headship rates. One who lives in a household of n persons makes 1/n of a household."""
    given = {"headship_rate", "membership_rate", "household_size"} & set(frame)
    if given == {"headship_rate"}:
        return none_where_blank(read_stated(frame, "rates", "headship_rate", KEYS), notes)
    if given != {"membership_rate", "household_size"}:
        message = "Give `headship_rate`, or else `membership_rate` with `household_size`."
        raise InputError(Fault("missing_column", message, "rates", column="headship_rate"))
    size = frame["household_size"]
    frame = frame.assign(
        size=size.map(repr).astype("category"), heads=frame["membership_rate"] / size
    )
    shares, heads = (
        none_where_blank(read_stated(frame, "rates", column, (*KEYS, "size")), notes).summed_by(
            KEYS
        )
        for column in ("membership_rate", "heads")
    )
    message = "At some ages, the membership rates do not add up to 1. They were used as they are."
    is_off = (np.abs(shares.cells - 1) > 0.01).any(axis=1)
    notes.warn(shares.rows.areas[is_off], "membership_sum", message)
    return heads


def households_per_person(
    counts: pd.DataFrame | None, stated: pd.DataFrame | None, people: Denominators, notes: Notes
) -> Cube:
    """The inverse of mean size, which is the headship rate of all ages together."""
    if counts is None:
        message = "The trend of mean size needs the households of two censuses."
        raise InputError(Fault("missing", message, field="households"))
    if stated is not None:
        notes.say("rates_not_used", "The trend of mean size makes no use of `rates`.")
    return observed_rates(_read_totals(counts, notes), people, notes)
