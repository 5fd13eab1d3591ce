"""A long list is printed in panels, side by side under the same headings. They are one table."""

from dataclasses import replace

import numpy as np

from censal_service.files.grid import end_to_end
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import Field, Role
from censal_service.files.report import note


def stack_panels(draft: Draft) -> Draft:
    panels = [] if draft.hints.column else _panels(draft.fields)
    if len(panels) < 2 or not _list_other_rows(panels):
        return draft
    fields = [
        columns[0].but(cells=end_to_end([column.cells for column in columns]))
        for columns in zip(*panels, strict=True)
    ]
    layout = replace(draft.layout, body=np.tile(draft.rows, len(panels)))
    page_by_page = np.argsort(layout.section_of_rows(), kind="stable")
    is_used = np.any([column.cells.filled for column in fields], axis=0)
    draft = replace(draft, layout=layout, fields=fields).take(page_by_page[is_used[page_by_page]])
    return draft.saying(note("stacked_tables", f"{len(panels)} panels were read as one table."))


def _panels(fields: list[Field]) -> list[list[Field]]:
    """The runs of columns that have the same headings, and open with labels."""
    columns = [column for column in fields if column.title or column.sample]
    titles = [column.title for column in columns]
    if not columns or columns[0].role is Role.VALUE or titles.count(titles[0]) < 2:
        return []
    width = titles.index(titles[0], 1)
    if width < 2 or titles != titles[:width] * (len(titles) // width):
        return []
    return [columns[start : start + width] for start in range(0, len(columns), width)]


def _list_other_rows(panels: list[list[Field]]) -> bool:
    """The same labels again are another table, of another date or sex."""
    stub = [at for at, column in enumerate(panels[0]) if column.role is not Role.VALUE]
    listed = [
        set(zip(*(panel[at].cells.text.to_pylist() for at in stub), strict=True))
        for panel in panels
    ]
    return len(set().union(*listed)) > 0.8 * sum(map(len, listed))
