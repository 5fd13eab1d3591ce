"""Headings and labels in a reader's words, in place of the API's names."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from censal.tabular.columns import Kind
from censal_service.files.exports.wide_export import Batches
from censal_service.languages import Language

_OWN_TEXT = {"area", "name", "parent", "zone", "from_area", "to_area", "reason", "areas"}
_OWN_TEXT |= {"dataset", "run", "sha256"}


def translated(
    kinds: Mapping[str, Kind], batches: Batches, say: Language
) -> tuple[dict[str, Kind], Batches]:
    """A warning's code is for programs, and goes once it has served to translate the message."""
    is_warnings = {"code", "message"} <= kinds.keys()
    headings: dict[str, str] = {}
    for name in kinds:
        measure, space, date = name.partition(" ")  # as the wide layout heads its columns
        heading = say.term_or_text(measure) + space + date
        if name != "code" or not is_warnings:
            headings[name] = name if heading in headings.values() else heading

    def column(batch: pa.Table, name: str) -> pa.ChunkedArray:
        is_worded = kinds[name] in (Kind.TEXT, Kind.SEX, Kind.AGE)
        if not is_worded or name.partition(" ")[0] in _OWN_TEXT:
            return batch[name]
        cells = batch[name].cast(pa.string())
        labels = pc.unique(cells).drop_null()
        if is_warnings and name == "message":
            codes = dict(zip(cells.to_pylist(), batch["code"].to_pylist(), strict=True))
            words = [say.message(codes[text], text) for text in labels.to_pylist()]
        else:
            words = [say.term_or_text(text) for text in labels.to_pylist()]
        return pa.array(words, pa.string()).take(pc.index_in(cells, labels))

    def translated_batches() -> Iterator[pa.Table]:
        for batch in batches():
            yield pa.table({heading: column(batch, name) for name, heading in headings.items()})

    return {heading: kinds[name] for name, heading in headings.items()}, translated_batches


def path_in_words(path: str, say: Language) -> str:
    """A path such as `methods.0.name`, whose positions are then counted from 1."""
    steps = [str(int(s) + 1) if s.isdecimal() else say.term_or_text(s) for s in path.split(".")]
    return " \N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK} ".join(steps)


def value_in_words(value: Any, say: Language, key: str = "") -> Any:
    """A part of a request as one cell."""
    if isinstance(value, Mapping):
        given = {name: item for name, item in value.items() if item is not None}
        is_method = "name" in given and "area" not in given
        return "; ".join(
            f"{say.term_or_text(name)}: {value_in_words(item, say, '' if is_method else name)}"
            for name, item in given.items()
        )
    if isinstance(value, list | tuple):
        return ", ".join(str(value_in_words(item, say, key)) for item in value)
    if isinstance(value, bool):
        return say.term(str(value).lower())
    return say.term_or_text(value) if isinstance(value, str) and key not in _OWN_TEXT else value
