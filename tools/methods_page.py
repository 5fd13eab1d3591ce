"""Rewrite the catalogue in docs/methods.md from the methods that the analyses declare."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from censal.vocabulary.methods import Option
from censal_service.analyses import all_analyses
from censal_service.analyses.declaration import Analysis

PAGE = Path(__file__).parents[1] / "docs" / "methods.md"
_GENERATED = re.compile(r"(<!-- Generated .*?-->).*?(<!-- End )", re.DOTALL)


def refreshed(page: str) -> str:
    """The page, with the present catalogue between its two comments."""
    # A projection and its backtest share their methods.
    sharing: dict[int, list[Analysis]] = defaultdict(list)
    for analysis in all_analyses().values():
        if analysis.methods:
            sharing[id(analysis.methods)].append(analysis)
    catalogue = "\n\n".join(map(_section, sorted(sharing.values(), key=_projections_first)))
    return _GENERATED.sub(lambda found: f"{found[1]}\n\n{catalogue}\n\n{found[2]}", page)


def _projections_first(analyses: Sequence[Analysis]) -> tuple[bool, int]:
    if any(analysis.route.startswith("projections/") for analysis in analyses):
        return False, -len(analyses[0].methods)
    return True, 0


def _section(analyses: Sequence[Analysis]) -> str:
    methods = analyses[0].methods
    parts = [
        f"### {_names(analysis.route for analysis in reversed(analyses))}",
        _table(
            ["Method", "Needs", "Assumes", "Reference"],
            ([f"`{m.name}`", m.needs, m.assumes, _linked(m.reference)] for m in methods),
        ),
    ]
    takers: dict[Option, list[str]] = defaultdict(list)
    for method in methods:
        for option in method.options:
            takers[option].append(method.name)
    if takers:
        rows = (
            [f"`{option.name}`", option.description, _values(option), _names(takers[option])]
            for option in sorted(takers, key=lambda option: option.name)
        )
        parts.append(_table(["Option", "Meaning", "Values", "Methods"], rows))
    return "\n\n".join(parts)


def _values(option: Option) -> str:
    if option.choices:
        marks = {option.default: " (default)"}
        return ", ".join(f"`{choice}`{marks.get(choice, '')}" for choice in option.choices)
    default = "" if option.default is None else f"; default {option.default:,.15g}"
    end = "or more" if option.maximum == Option.maximum else f"to {option.maximum:,.15g}"
    return f"{option.minimum:,.15g} {end}{default}"


def _linked(reference: str) -> str:
    return re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", reference)


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, *body = (f"| {' | '.join(row)} |" for row in [header, *rows])
    return "\n".join([head, "|---" * len(header) + "|", *body])


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text("utf-8")), "utf-8")
