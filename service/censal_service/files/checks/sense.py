"""What no table of people could show. A reading that fails here is refused."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from censal.numerics.arrays import group_sums
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.grouping import combine, distinct_codes
from censal_service.files.hints import doubt
from censal_service.files.meaning.long_table import PLACE, ROW, LongTable
from censal_service.files.meaning.subjects import (
    measure_named_in,
    only_some_named_in,
    speaks_of_population,
)
from censal_service.files.meaning.values import UNITS
from censal_service.files.report import warning

# Parts may exceed their total by this much through slips. Beyond it, people are counted twice.
_FAR = 1.05
# The world in the highest of the UN's variants, up to 2050 and after it.
_MOST_PEOPLE = (1.2e10, 2.5e10)
_LARGEST_RATE = 200
_FEW_PEOPLE = 20_000
_LEAP = 300
_MAX_CELLS = 5_000_000
_OF_A_PORTAL = (
    "obs_value",
    "geo freq",
    "geo unit",
    "vector",
    "vecteur",
    "indhold",
    "perioden",
    "period number",
    "periodo total",
)
_NAME_IT = "Say what they are with `measure`, as in `measure=crude_birth_rate` or `measure=value`"


def refuse_sum_far_above(
    stated: float, summed: float, parts: float, what: str, table: LongTable
) -> None:
    """`parts` is how many figures there are to each total."""
    if table.draft.hints.subtotals != "detect" or not 0 < _FAR * stated < summed:
        return
    is_a_mean = parts > 1 and abs(summed / parts / stated - 1) < 0.25
    if is_a_mean and _is_assumed(table):
        message = f"The total is about the mean of {what}, so the figures are no counts."
        raise doubt("measure", f"{message} {_NAME_IT}.", "implausible_figures")
    message = (
        f"The figures of {what} come to {summed / stated:.3g} times the total that the file gives, "
        "so one or the other is wrong, or some rows hold others. Mend the file, or if only the "
        "total is wrong give `subtotals=drop`."
    )
    raise doubt("subtotals", message, "implausible_figures")


def _is_assumed(table: LongTable) -> bool:
    """Whether it is population only because nothing says what it is."""
    draft = table.draft
    columns = [column for column in draft.values if column.name == table.main]
    is_said = any(
        column.hint not in ("", vocab.TOTAL) or column.words & vocab.MEASURES.keys()
        for column in columns
    )
    return table.main == "population" and not (
        is_said or draft.hints.measure or measure_named_in(draft.captions)
    )


def turn_the_left_of_a_pyramid(table: LongTable) -> LongTable:
    """To draw one in a spreadsheet, people give a minus to every figure of one sex."""
    frame = table.frame
    if table.main != "population" or table.draft.tidy or "sex" not in frame:
        return table
    if not (is_negative := table.counts < 0).any():
        return table
    sex = frame["sex"].iloc[int(np.argmax(is_negative))]
    if (is_negative != ((frame["sex"] == sex).to_numpy() & (table.counts != 0))).any():
        return table
    message = f"The figures that are {sex} are negative, as for a pyramid. The sign was dropped."
    return table.assign(population=frame["population"].abs()).saying(warning("pyramid", message))


def refuse_what_is_no_count(table: LongTable) -> LongTable:
    draft = table.draft
    if draft.hints.scale or not _is_assumed(table) or table.frame.empty:
        return table
    counts = table.counts
    are_small = counts.max() < _LARGEST_RATE and np.mean(counts % 1 != 0) > 0.5
    if are_small or np.mean(counts < 0) > 0.1:
        looks = "small and have decimals" if are_small else "negative in many rows"
        message = f"Nothing names the figures, which are {looks}. {_NAME_IT}"
        advice = ", or if they are thousands of persons give `scale=1000`." if are_small else "."
        raise doubt("measure", message + advice, "implausible_figures")
    return table


def point_out_fractions_of_people(table: LongTable) -> LongTable:
    """Areas of 46.7 and 60.4 persons are in some unit that the file does not name."""
    draft = table.draft
    is_scaled = draft.hints.scale or any(column.scale > 1 for column in draft.values)
    if table.main != "population" or draft.tidy or is_scaled or "age" in table.frame:
        return table
    counts = table.counts
    if len(counts) < 2 or counts.max() >= _FEW_PEOPLE or np.mean(counts % 1 != 0) <= 0.5:
        return table
    message = "The figures are small and have decimals."
    advice = "If they are thousands of persons, give `scale=1000`."
    return table.saying(warning("small_figures", f"{message} {advice}"))


def point_out_an_assumed_measure(table: LongTable) -> LongTable:
    """Portals give every subject in the same columns, and may name it only by a code."""
    draft = table.draft
    headers = {fold(column.title).partition(":")[0] for column in draft.fields}
    is_of_a_portal = any(set(each.split()) <= headers for each in _OF_A_PORTAL)
    if not is_of_a_portal or table.main != "population" or draft.hints.measure:
        return table
    headings = [column.hint or column.title for column in draft.values]
    if speaks_of_population([*draft.origin.names, *draft.captions, *headings]):
        return table
    message = "Nothing names the figures, which were taken for `population`."
    advice = "Say what they are, as in `measure=population`."
    return table.saying(warning("measure_assumed", f"{message} {advice}"))


def refuse_more_than_the_world(table: LongTable) -> LongTable:
    draft = table.draft
    is_checked = draft.hints.subtotals == "detect" and not draft.hints.scale
    if table.main != "population" or draft.tidy or table.frame.empty or not is_checked:
        return table
    classes = (
        table.frame[name].cat.codes.to_numpy() for name in table.classes if name in table.keys
    )
    case = (
        np.unique(combine([table.date_codes, *classes], len(table.frame)), return_inverse=True)[1]
        if table.classes
        else table.date_codes
    )
    totals = np.bincount(case, table.counts)
    row = int(np.argmax(case == np.argmax(totals)))
    is_late = "date" in table.frame and str(table.frame["date"].iloc[row]) > "2051"
    scale = max(column.scale for column in draft.values if column.name in vocab.COUNTS)
    if totals.max() > _MOST_PEOPLE[is_late] >= totals.max() / scale:
        # The other reading: its title says thousands, over figures that are in persons.
        counts = table.frame.columns.intersection(list(vocab.COUNTS))
        table = table.assign(**{name: (table.frame[name] / scale).round(6) for name in counts})
        findings = tuple(each for each in draft.findings if each.code not in UNITS)
        message = "Multiplied as the file says, the figures would be more than there are people."
        finding = warning("not_multiplied", f"{message} They were left as written.")
        return table.but(draft=replace(draft, findings=(*findings, finding)))
    if totals.max() > _MOST_PEOPLE[is_late]:
        message = (
            f"The figures come to {totals.max():,.0f}, which is more than there are people. "
            "If they count something else, say so, as in `measure=value`. If some rows are "
            "sums of others, remove them, or keep them knowingly with `subtotals=keep`."
        )
        raise doubt("measure", message, "implausible_figures")
    return table


def refuse_leaps_between_dates(table: LongTable) -> LongTable:
    """A thousandfold change is a mark read wrongly, or a change of unit."""
    draft = table.draft
    is_checked = table.main == "population" and not (draft.tidy or draft.hints.scale)
    if not is_checked or "date" not in table.frame:
        return table
    dates, place = table.frame["date"].cat.categories, table.frame[PLACE].to_numpy()
    shape = (len(dates) + 1, int(place.max(initial=0)) + 1)
    if shape[0] * shape[1] > _MAX_CELLS:
        return table
    cell = np.ravel_multi_index((table.date_codes, place), shape)
    persons = group_sums(table.counts, cell, shape[0] * shape[1]).reshape(shape)[1:]
    for earlier, later in pairwise(dates.argsort().tolist()):
        pair = persons[[earlier, later]]
        both = pair[:, (pair > 0).all(axis=0)].sum(axis=1)
        if both.max() > _LEAP * max(both.min(), _LEAP):
            message = (
                f"The same areas have {both[0]:,.10g} on {dates[earlier]} and {both[1]:,.10g} on "
                f"{dates[later]}. See that points, commas and units mean the same throughout the "
                "file. With `scale=1` it is read as it stands."
            )
            raise doubt("scale", message, "implausible_figures")
    return table


def point_out_repeats(table: LongTable) -> LongTable:
    draft = table.draft
    frame = table.frame
    figures = frame.select_dtypes(float).columns
    if table.main not in vocab.COUNTS or (draft.tidy and len(figures) > 1):
        return table
    keys = [name for name in frame.select_dtypes("category") if name in (*table.keys, "area")]
    case = combine((frame[key].cat.codes.to_numpy() for key in keys), len(frame))
    if len(distinct_codes(case)) < len(case):
        rows = frame[ROW][frame.assign(case=case).duplicated("case")].unique() + 1
        message = (
            f"{len(rows):,} rows, from row {rows[0]} on, repeat the labels of an earlier row, "
            "and both are in the totals. Remove repeats, and give namesakes a code or a parent."
        )
        return table.saying(warning("repeated_rows", message))
    return table


def point_out_a_subgroup(table: LongTable) -> LongTable:
    """Adults, or the rural population, are people; but a forecast would take them for everyone."""
    draft = table.draft
    is_headed = any(c.name == table.main and c.words & vocab.MEASURES.keys() for c in draft.values)
    if table.main not in vocab.MEASURES.values() or (is_headed and len(draft.values) > 1):
        return table
    has_ages = bool(draft.named("age")) or any(column.heading.age for column in draft.values)
    if not (words := only_some_named_in(draft.captions[len(draft.layout.inherited) :], has_ages)):
        return table
    message = f"The title says {words!r}, so the figures may not be all of the `{table.main}`."
    return table.saying(warning("subgroup", message))
