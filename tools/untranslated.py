"""List what a language's catalogues lack, as JSON: `python -m tools.untranslated es`."""

import ast
import json
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from censal_service.analyses import all_analyses
from censal_service.files.hints import Hints
from censal_service.languages import catalogue, sentences

ROOT = Path(__file__).parents[1]
SERVICE = ROOT / "service/censal_service"
_PHRASE = re.compile(r'\bt\(\s*"(.*?)"')
# What is given to these describes the API, and is no message.
_DESCRIBING = {
    *("Analysis", "Column", "Table", "Option", "Field", "Query", "Path", "Header", "Gauge"),
    *("meaning", "measure_column", "Counter", "Histogram", "compile", "warning"),
    *("AssertionError", "RuntimeError", "TypeError", "NotImplementedError"),
}
_SPEAKING = ("files", "jobs", "store", "api", "queries", "analyses")
# Only an operator reads what these say, in a terminal or a log.
_FOR_OPERATORS = ("store/database.py", "store/keys.py", "jobs/worker.py", "jobs/forking.py")
_DESCRIPTIONS = {"description", "summary", "assumes", "needs", "reference", "help"}


def phrases() -> set[str]:
    """The words of the workbench, the report and the workbooks."""
    files = [file for end in ("js", "html", "py") for file in SERVICE.rglob(f"*.{end}")]
    return {text for file in files for text in _PHRASE.findall(file.read_text("utf-8"))}


def terms() -> set[str]:
    """The API's names: analyses, methods, fields, tables, columns, and the choices among them."""
    names = {name for schema in _schemas() for name in _names_in(schema)}
    for route, analysis in all_analyses().items():
        tables = [*analysis.result_tables, *analysis.input_tables().values()]
        names |= {route, *(method.name for method in analysis.methods)}
        names |= {table.name.rpartition(".")[2] for table in tables}
        names |= {n for table in tables for c in table.columns for n in (c.name, *c.choices)}
    derived = re.compile(r".+_(lower|upper|standard_error)")
    return {name for name in names if name[:1].islower() and not derived.fullmatch(name)}


def descriptions() -> set[str]:
    """What the forms say of each analysis, field and method."""
    texts = {text for schema in _schemas() for text in _descriptions_in(schema)}
    for analysis in all_analyses().values():
        texts |= {analysis.summary, *(method.assumes for method in analysis.methods)}
        texts |= {method.reference for method in analysis.methods}
    return {part for text in texts for part in text.replace("\n", " ").split(" Needs: ")}


def messages() -> set[str]:
    """The sentences of warnings and faults, with `{0}`, `{1}` and so on for their particulars.

    What an input's column holds is among them: faults and blank workbooks say it.
    """
    folders = [ROOT / "engine", *(SERVICE / name for name in _SPEAKING)]
    files = {file for folder in folders for file in folder.rglob("*.py")}
    files = (files | {SERVICE / "problems.py"}) - {SERVICE / name for name in _FOR_OPERATORS}
    texts = (text for file in files for text in _texts(ast.parse(file.read_text("utf-8"))))
    found = {_numbered(part) for text in texts for part in _sentences(text)}
    inputs = [table for each in all_analyses().values() for table in each.input_tables().values()]
    columns = {part for t in inputs for c in t.columns for part in sentences(c.description)}
    return (found - _reference_sentences()) | columns


def codes() -> set[str]:
    """The kinds of warning and fault."""
    files = [file for folder in (ROOT / "engine", SERVICE) for file in folder.rglob("*.py")]
    source = "\n".join(file.read_text("utf-8") for file in files)
    first = re.findall(r'(?:\bFault|\bDataWarning|\.warn|\.note|\.say)\(\s*"([a-z_]+)",', source)
    second = re.findall(r'\bwarn(?:_of)?\(\s*[^"\n]*,\s*"([a-z_]+)",', source)
    # Some modules keep their warnings as a dict of messages by code.
    dicts = re.findall(r"(?ms)^(?:MARKS|FALLBACKS|_MESSAGES|_DOUBTS) = {$(.*?)^}", source)
    keyed = re.findall(r'(?m)^    "([a-z_]+)":', "".join(dicts))
    return {*first, *second, *keyed}


def _reference_sentences() -> set[str]:
    """What describes the API, however it is put together in the source."""
    document = json.loads((ROOT / "openapi/openapi.json").read_text("utf-8"))
    texts = {*descriptions(), *_descriptions_in({"properties": document}, skipped="")}
    return {part for text in texts for part in sentences(text.replace("\n", " "))}


@cache
def _schemas() -> list[dict[str, Any]]:
    models = [Hints, *(analysis.request for analysis in all_analyses().values())]
    return [model.model_json_schema() for model in models]


def _parts(node: Any, skipped: str = "") -> Iterator[dict[str, Any]]:
    if isinstance(node, dict) and node.get("title") != skipped:
        yield node
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from _parts(child, skipped)


def _names_in(schema: dict[str, Any]) -> Iterator[str]:
    for part in _parts(schema):
        yield from (
            n for n in [*part.get("properties", ()), *part.get("enum", ())] if type(n) is str
        )


def _descriptions_in(schema: dict[str, Any], skipped: str = "Rows") -> Iterator[str]:
    # The columns of typed rows are shown with no description.
    for part in _parts(schema["properties"] | schema.get("$defs", {}), skipped):
        if isinstance(part.get("description"), str):
            yield part["description"]


def _texts(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return  # a docstring
    if isinstance(node, ast.keyword) and node.arg in _DESCRIPTIONS:
        return
    if isinstance(node, ast.Call):
        name = getattr(node.func, "id", None) or getattr(node.func, "attr", "")
        if name in _DESCRIBING or name.endswith("Method") or name == "t":
            for keyword in node.keywords:
                yield from _texts(keyword.value) if keyword.arg == "advice" else ()
            return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield re.sub(r"\{[^{}\"]*\}", "{}", node.value)
    elif isinstance(node, ast.JoinedStr):
        yield "".join(str(p.value) if isinstance(p, ast.Constant) else "{}" for p in node.values)
        for part in node.values:
            yield from _texts(part.value) if isinstance(part, ast.FormattedValue) else ()
    else:
        for child in ast.iter_child_nodes(node):
            yield from _texts(child)


def _sentences(text: str) -> Iterator[str]:
    """A gap just after a full stop holds whole sentences, which are found where they are made."""
    text = re.sub(r"(?<=: \{\}) (?=[A-Z][a-z])", ". ", text)  # as may one after a colon
    for sentence in sentences(re.sub(r"(?<=[a-z}`)]\.)(\{\})+", " ", text)):
        sentence = re.sub(r"^\{\} ?(?=[A-Z][a-z])", "", sentence)
        if re.fullmatch(r"[A-Z{`'][^|]* [^|]*[.?]", sentence) and re.search("[a-z]{2}", sentence):
            yield sentence


def _numbered(sentence: str) -> str:
    gaps = iter(range(100))
    return re.sub(r"(\{\})+", lambda _: f"{{{next(gaps)}}}", sentence)


def _unnumbered(sentence: str) -> str:
    return re.sub(r"\{\d\}", "{}", sentence)


@cache
def wanted() -> dict[str, set[str]]:
    return {each.__name__: each() for each in (phrases, terms, descriptions, messages, codes)}


def lacking(code: str) -> dict[str, list[str]]:
    gaps = {part: sorted(texts - catalogue(code, part).keys()) for part, texts in wanted().items()}
    # The source may give only the end of a sentence, after a gap for its beginning.
    known = "\n".join(map(_unnumbered, catalogue(code, "messages"))) + "\n"
    ends = {text: _unnumbered(text.removeprefix("{0}")) + "\n" for text in gaps["messages"]}
    gaps["messages"] = [t for t, end in ends.items() if not (t.startswith("{0}") and end in known)]
    return gaps


if __name__ == "__main__":
    print(json.dumps(lacking(sys.argv[1]), indent=2, ensure_ascii=False))
