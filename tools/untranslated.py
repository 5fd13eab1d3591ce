"""List what a language's catalogues lack, as JSON: `python -m tools.untranslated es`."""

import ast
import json
import re
import sys
from collections.abc import Iterator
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
    *("meaning", "measure_column", "Counter", "Histogram", "compile"),
    *("AssertionError", "RuntimeError", "TypeError", "NotImplementedError"),
}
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
    return {part for text in texts for part in text.replace("\n", " ").split(" Needs: ")}


def messages() -> set[str]:
    """The sentences of warnings and faults, with `{0}`, `{1}` and so on for their particulars."""
    folders = [ROOT / "engine", *(SERVICE / name for name in ("files", "jobs", "store", "api"))]
    files = [file for folder in folders for file in folder.rglob("*.py")]
    files += [SERVICE / "problems.py", *SERVICE.glob("analyses/*.py")]
    texts = (text for file in files for text in _texts(ast.parse(file.read_text("utf-8"))))
    found = {_numbered(part) for text in texts for part in _sentences(text)}
    return found - {_numbered(part) for text in descriptions() for part in sentences(text)}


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


def _descriptions_in(schema: dict[str, Any]) -> Iterator[str]:
    # The columns of typed rows are shown with no description.
    for part in _parts(schema["properties"] | schema.get("$defs", {}), "Rows"):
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
    for sentence in sentences(re.sub(r"(?<=[a-z}`)]\.)(\{\})+", " ", text)):
        sentence = re.sub(r"^\{\} ?(?=[A-Z][a-z])", "", sentence)
        if re.fullmatch(r"[A-Z{`'].* .*[.?]", sentence) and re.search("[a-z]{2}", sentence):
            yield sentence


def _numbered(sentence: str) -> str:
    gaps = iter(range(100))
    return re.sub(r"(\{\})+", lambda _: f"{{{next(gaps)}}}", sentence)


def lacking(code: str) -> dict[str, list[str]]:
    wanted = {each.__name__: each() for each in (phrases, terms, descriptions, messages)}
    wanted["codes"] = set(catalogue("es", "codes"))
    return {part: sorted(texts - catalogue(code, part).keys()) for part, texts in wanted.items()}


if __name__ == "__main__":
    print(json.dumps(lacking(sys.argv[1]), indent=2, ensure_ascii=False))
