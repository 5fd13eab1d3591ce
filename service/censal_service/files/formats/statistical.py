"""SPSS and Stata, whose figures may stand for labels."""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import pyarrow as pa
import pyreadstat

from censal_service.files import vocabulary as vocab
from censal_service.files.formats.records import typed_cells
from censal_service.files.grid import Cells, Grid, named_cells
from censal_service.files.hints import Hints, ReadLimits, unreadable
from censal_service.files.report import Report

_SPSS = (b"$FL2", b"$FL3")
# From Stata 13 on, or else the version, the byte order and two fixed bytes.
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00")
_MEANINGFUL = vocab.PLACE_WORDS.union(
    vocab.SEX_HEADERS, vocab.AGE_WORDS, vocab.DATE_WORDS, vocab.MEASURES, vocab.WEIGHT_WORDS
)


def is_statistical(data: bytes) -> bool:
    return data.startswith(_SPSS) or _STATA.match(data) is not None


def read_statistical(data: bytes, hints: Hints, limits: ReadLimits, report: Report) -> list[Grid]:
    is_spss = data.startswith(_SPSS)
    report.format = "sav" if is_spss else "dta"
    read: Any = pyreadstat.read_sav if is_spss else pyreadstat.read_dta
    try:
        _, about = read(io.BytesIO(data), metadataonly=True, encoding=hints.encoding)
        widths = about.variable_storage_width.values()
        # A file need not say how many rows it has, so one more than would fit is asked for.
        width = max(len(widths), sum(widths) // 16, 1)
        limits.check_workbook((about.number_rows or 0) * width)
        most = about.number_rows or limits.cells // width + 1
        frame, about = read(io.BytesIO(data), row_limit=most, encoding=hints.encoding)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as e:
        raise unreadable("The SPSS or Stata file is damaged, or needs `encoding`.") from e
    limits.check_workbook(len(frame) * width)
    limits.check_table(len(frame) * width)
    columns = [
        cells
        for name in frame.columns
        for cells in _columns(
            _header(name, about.column_names_to_labels.get(name)),
            frame[name],
            about.variable_value_labels.get(name, {}),
            limits,
        )
    ]
    return [Grid(columns, has_schema=True, titles=tuple(filter(None, [about.file_label])))]


def _header(name: str, label: str | None) -> list[str]:
    """A variable such as `P02` is known by its label too."""
    tells_more = label and _MEANINGFUL.isdisjoint(vocab.words_of(name))
    if label and tells_more and _MEANINGFUL.intersection(vocab.words_of(label)):
        return [label, name]
    return [name]


def _columns(
    header: list[str], values: pd.Series, labels: Mapping[object, str], limits: ReadLimits
) -> Iterator[Cells]:
    """Labels take the place of their codes, except that an area keeps both."""
    title, alias = header[0], header[-1]
    plain = typed_cells(title, pa.chunked_array([pa.array(values, from_pandas=True)]), alias)
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    if not any(value in labels for value in distinct if labels):
        yield plain
        return
    written = typed_cells("", pa.chunked_array([pa.array(distinct, from_pandas=True)])).raw[1:]
    texts = [labels.get(v, text) for v, text in zip(distinct, written.to_pylist(), strict=True)]
    limits.check_bytes(len(values) * max(map(len, texts)))
    if vocab.PLACE_WORDS.intersection(vocab.words_of(title)) and not any(
        map(vocab.residence_of, texts)
    ):
        yield typed_cells(f"{title} code", pa.chunked_array([written.take(codes)]), alias)
        alias = ""
    yield named_cells(title, pa.array(texts, pa.string()).take(codes), alias=alias)
