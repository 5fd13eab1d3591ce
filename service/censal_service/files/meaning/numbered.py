"""Columns of whole numbers that count nothing: they are the codes of areas or of classes."""

from dataclasses import replace

from censal_service.files import vocabulary as vocab
from censal_service.files.grouping import group_numbers
from censal_service.files.meaning.dimensions import is_a_heading
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import Field, Role, with_role
from censal_service.files.meaning.labels import text_labels


def find_numbered_labels(draft: Draft) -> Draft:
    """They stand before the counts, and without them the rows would repeat each other."""
    counts = [column for column in draft.values if _is_a_count(column)]
    suspects = [
        column
        for column in draft.values
        if counts and column.position < counts[0].position and _may_be_a_code(column)
    ]
    if not suspects:
        return draft
    size = len(draft.rows)
    case, changed = group_numbers((cells.codes for cells in draft.labels.values()), size), {}
    for column in suspects:
        labels = text_labels(column, draft.rows)
        finer = group_numbers([case, labels.codes], size)
        if finer.max() + 1 >= 1.5 * (case.max() + 1):
            is_an_area = column.position == 0 and not with_role(draft.fields, Role.PLACE)
            role = Role.PLACE if is_an_area else Role.LABEL
            case, changed[column] = finer, column.but(role=role, labels=labels)
    if not changed or case.max() + 1 < size:
        return draft
    return replace(draft.changing(changed), tidy=False)


def _is_a_count(column: Field) -> bool:
    """In a table of Censal's own, each column is meant as it is."""
    is_named = column.words & {*vocab.MEASURES, *vocab.TOTAL_WORDS} or column.title.isdecimal()
    return bool(is_named) and column.title != column.name


def _may_be_a_code(column: Field) -> bool:
    is_said = column.name or column.hint or column.words & vocab.OTHER_SUBJECTS
    is_short = column.share(lambda cell: cell.isdecimal() and len(cell) <= 3) == 1
    return bool(column.title) and is_short and not (is_said or is_a_heading(column))
