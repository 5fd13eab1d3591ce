"""From one grid to a table in Censal's vocabulary, step by step.

Each step is a pure function: it returns a new value, which holds what it found. A new habit of
publishers is one more rule in a list here, in `meaning/roles.py` or in `layout/habits.py`.
"""

from collections.abc import Callable

import pandas as pd

from censal.vocabulary.spellings import fold
from censal_service.files.catalogue import known_columns
from censal_service.files.checks import age_groups, detail, outline, sense
from censal_service.files.grid import Grid
from censal_service.files.hints import Hints, ReadLimits, doubt
from censal_service.files.layout.finding import find_layout
from censal_service.files.meaning import (
    across,
    areas,
    captions,
    codes,
    date_parts,
    dating,
    dimensions,
    figures,
    keys,
    measures,
    numbered,
    panels,
    persons,
    selection,
    slots,
    stubs,
    values,
)
from censal_service.files.meaning.draft import Draft, see_if_tidy
from censal_service.files.meaning.fields import DIMENSIONS, PLACE_NAMES, Role
from censal_service.files.meaning.lengthening import lengthen
from censal_service.files.meaning.long_table import PLACE, ROW, LongTable
from censal_service.files.meaning.publishers import as_its_publisher_means, with_codes_spelled_out
from censal_service.files.meaning.roles import read_fields
from censal_service.files.parts import Part, with_labels_in_order
from censal_service.files.report import Report
from censal_service.files.sources import Origin

# While the rows are those of the file.
_RULES: list[Callable[[Draft], Draft]] = [
    panels.stack_panels,
    date_parts.find_date_parts,
    captions.refuse_other_subjects,
    captions.add_captions,
    see_if_tidy,
    stubs.read_labels,
    codes.mend_codes,
    stubs.fill_merged,
    stubs.split_mixed,
    date_parts.join_date_parts,
    dimensions.refuse_numbered_age_groups,
    captions.refuse_repeats,
    selection.keep_rows_asked_for,
    selection.drop_rows_of_percentages,
    persons.tabulate_persons,
    numbered.find_numbered_labels,
    selection.keep_one_indicator,
    across.turn_areas_into_rows,
    measures.read_headings,
    measures.refuse_unheaded,
    measures.tell_women_from_females,
    measures.name_measures,
    slots.settle_repeats,
    slots.align_slots,
    values.read_figures,
    values.multiply_counts,
    keys.name_labels,
]
# Once each figure has a row.
_STEPS: list[Callable[[LongTable], LongTable]] = [
    figures.see_if_a_result,
    figures.drop_blanks,
    sense.turn_the_left_of_a_pyramid,
    figures.add_up_infants,
    dating.set_dates,
    age_groups.settle_the_code_for_no_age,
    detail.keep_totals_of_classes,
    age_groups.drop_wider_groups,
    detail.drop_totals,
    detail.drop_unknown_sex,
    figures.add_urban_and_rural,
    figures.take_sex_from_title,
    figures.make_rates_per_person,
    areas.describe_places,
    areas.restore_zeros,
    areas.spell_parents_alike,
    outline.drop_subtotals,
    areas.take_latest_names,
    areas.write_areas,
    areas.keep_guessed_areas,
    areas.add_areas_from_hints,
    dating.add_periods,
    sense.refuse_what_is_no_count,
    sense.refuse_more_than_the_world,
    sense.refuse_leaps_between_dates,
    sense.point_out_fractions_of_people,
    sense.point_out_an_assumed_measure,
    sense.point_out_repeats,
    sense.point_out_a_subgroup,
]


def read_grid(grid: Grid, origin: Origin, hints: Hints, limits: ReadLimits, opened: Report) -> Part:
    """`opened` says how the file was opened. The part's own report goes on from a copy of it."""
    draft = _draft(grid, origin, hints, limits, opened.separator)
    for rule in _RULES:
        draft = rule(draft)
    table = lengthen(draft)
    for step in _STEPS:
        table = step(table)
    if table.frame.empty:
        raise doubt("column", "No row has a figure. A blank is not read as zero.", "empty_table")
    frame = with_labels_in_order(_arranged(table))
    stub = tuple(fold(column.title) for column in table.place_labels)
    classes = [name for name in table.classes if name in frame]
    return Part(frame, _account_for(table, grid, opened), origin, table.main, classes, stub)


def _draft(
    grid: Grid, origin: Origin, hints: Hints, limits: ReadLimits, separator: str | None
) -> Draft:
    layout = find_layout(grid, hints, known_columns())
    if len(layout.body) == 0:
        raise doubt("header_rows", "The file has no rows under its header.", "empty_table")
    spelled_out = with_codes_spelled_out(grid, layout, origin.names)
    layout, hints = as_its_publisher_means(grid, layout, hints, origin.names)
    fields = read_fields(spelled_out, layout, hints)
    if not any(column.name or column.role is Role.VALUE for column in fields) and not hints.weight:
        message = "No column holds numbers. Give `separator`, `header_rows` or `column`."
        raise doubt("separator", message, "no_figures", value=grid.quote(layout.body)[0])
    return Draft(layout, fields, hints, origin, limits, separator)


def _account_for(table: LongTable, grid: Grid, opened: Report) -> Report:
    draft, layout = table.draft, table.draft.layout
    report = opened.model_copy(update={"sheet": grid.name}, deep=True)
    report.record(draft.findings)
    report.header_rows = [row + 1 for row in layout.header_rows]
    if not draft.hints.header_rows and layout.header_may_end_in_data():
        message = f"Row {report.header_rows[-1]} was read as part of the header. If it is data, "
        report.warn("doubtful_header", f"{message}name the header with `header_rows`.")
    report.columns = [column.account() for column in draft.fields if column.position >= 0]
    for reason, rows in table.left_out:
        layout = layout.leaving_out(reason, rows)
    for reason, gone in layout.left_out.items():
        report.leave_out(reason, gone, grid.quote(gone))
    return report


def _arranged(table: LongTable) -> pd.DataFrame:
    """Keys first, unless the file is in Censal's own words. A period that was added comes last."""
    frame = table.frame
    used_fields = [column for column in table.draft.fields if column.name in frame]
    own = [c.name for c in used_fields if fold(c.title) == c.name and c.role is not Role.VALUE]
    labels = [name for name in (*PLACE_NAMES, *DIMENSIONS) if name in frame]
    order = [column.name for column in used_fields]
    if not set(labels) <= set(own):
        first = [name for name in own if name not in DIMENSIONS] if "area" in own else []
        order = [*first, *labels, *order]
    return frame[list(dict.fromkeys([*order, *frame.columns.drop([ROW, PLACE])]))]
