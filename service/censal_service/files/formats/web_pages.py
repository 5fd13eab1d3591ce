"""Web pages and the XML of Excel 2003, which many sites serve under the name of a workbook."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from lxml import etree

from censal_service.files.formats.workbooks import chosen_sheets
from censal_service.files.grid import Grid, columns_of
from censal_service.files.hints import Hints, ReadLimits, unreadable
from censal_service.files.report import Report

_OPENING = re.compile(rb"\s*<(!|\?xml|html|table|meta|head|body|div|style|h[1-6]|p\b)", re.I)
_EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}"
_BYTES_PER_TAG = 200  # once it is in a tree
_TITLES = ("h1", "h2", "h3", "h4", "h5", "h6", "p", "b", "div", "span", "center")
_MAX_TITLES = 5

Element = Any  # lxml has no types
# By row and column. A cell that spans others is in the first of them, as in a workbook.
Sheet = dict[tuple[int, int], object]


def is_markup(data: bytes) -> bool:
    return _OPENING.match(data[:1000]) is not None


def read_markup(data: bytes, hints: Hints, limits: ReadLimits, report: Report) -> Iterator[Grid]:
    limits.check_bytes(data.count(b"<") * _BYTES_PER_TAG)
    is_excel = b"<Workbook" in data[:2000] and _EXCEL[1:-1].encode() in data[:2000]
    report.format = "xml" if is_excel else "html"
    parser = (
        etree.XMLParser(encoding="utf-8", resolve_entities=False, no_network=True, recover=True)
        if is_excel
        else etree.HTMLParser(encoding="utf-8", remove_comments=True, no_network=True)
    )
    try:
        root = etree.fromstring(data.lstrip(), parser)
    except etree.XMLSyntaxError:
        root = None
    tables = {} if root is None else _worksheets(root) if is_excel else _tables(root)
    if not tables:
        raise unreadable("This is a web page or XML with no table in it.")
    report.sheets, cells = list(tables), 0
    for name in chosen_sheets(hints.sheet, report.sheets, report.sheets):
        sheet = _excel_cells(tables[name]) if is_excel else _html_cells(tables[name], limits)
        height, width = (max((at[axis] + 1 for at in sheet), default=0) for axis in (0, 1))
        limits.check_workbook(cells := cells + height * width)
        rows = ([sheet.get((row, at)) for at in range(width)] for row in range(height))
        yield Grid(columns_of(rows), name, titles=() if is_excel else _titles(tables[name]))


def _worksheets(root: Element) -> dict[str, Element]:
    sheets = enumerate(root.iter(f"{_EXCEL}Worksheet"), start=1)
    return {sheet.get(f"{_EXCEL}Name", str(number)): sheet for number, sheet in sheets}


def _tables(root: Element) -> dict[str, Element]:
    """Those that hold no others. The rest lay out the page."""
    etree.strip_elements(root, "script", "style", "sup", with_tail=False)
    for line_break in root.iter("br"):
        line_break.text = " "
    inner = [table for table in root.iter("table") if table.find(".//table") is None]
    return {f"Table {number}": table for number, table in enumerate(inner, start=1)}


def _titles(table: Element) -> tuple[str, ...]:
    before = takewhile(lambda each: each.tag != "table", table.itersiblings(preceding=True))
    titles = [each for each in before if each.tag in _TITLES][:_MAX_TITLES]
    texts = (_text(each)[:500] for each in (*reversed(titles), *table.findall("caption")))
    return tuple(filter(None, texts))


def _html_cells(table: Element, limits: ReadLimits) -> Sheet:
    sheet: Sheet = {}
    free_from: dict[int, int] = {}  # the row at which each column's last cell ends
    for row, line in enumerate(table.iter("tr")):
        at = 0
        for cell in line.iter("td", "th"):
            while free_from.get(at, 0) > row:
                at += 1
            end = at + _number(cell.get("colspan"), 1)
            limits.check_workbook((row + 1) * end)
            sheet[row, at] = _text(cell)
            free_from |= dict.fromkeys(range(at, end), row + _number(cell.get("rowspan"), 1))
            at = end
    return sheet


def _excel_cells(worksheet: Element) -> Sheet:
    sheet: Sheet = {}
    row = 0
    for line in worksheet.iter(f"{_EXCEL}Row"):
        row, at = _number(line.get(f"{_EXCEL}Index"), row + 1), 0
        for cell in line.iter(f"{_EXCEL}Cell"):
            at = _number(cell.get(f"{_EXCEL}Index"), at + 1)
            if (data := cell.find(f"{_EXCEL}Data")) is not None:
                text = _text(data)
                is_number = data.get(f"{_EXCEL}Type") == "Number"
                is_number &= (
                    re.fullmatch(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?", text) is not None
                )
                sheet[row - 1, at - 1] = float(text) if is_number else text
            at += _number(cell.get(f"{_EXCEL}MergeAcross"), 0)
    return sheet


def _text(element: Element) -> str:
    """Spaces that do not break are kept, since they indent."""
    text = etree.tostring(element, method="text", encoding="unicode", with_tail=False)
    return re.sub(r"[ \t\r\n]+", " ", text).strip(" ")


def _number(text: str | None, default: int) -> int:
    return int(text) if text and re.fullmatch("[1-9][0-9]{0,5}", text) else default
