"""Find which area each feature of a map is."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

from censal.errors import Fault, InputError, check_choice
from censal.vocabulary.spellings import fold

Areas = Mapping[str, str | None]  # each area's name, by its code
_Texts = Sequence[str | None]

_ROW_NUMBER = re.compile(r"(ogc_)?fid|objectid(_\d+)?|gid|cartodb_id")
_CODE = re.compile(r"^area$|geoid|geocod|cvegeo|ubigeo|fips|^cd_|^cve|cod|^id")
_NAME = re.compile(r"name|^nom|^nm_|cnmbr|munic|comuna|distrit|canton")
_KIND_OF_PLACE = re.compile(
    r"^(municipio|municipalidad|comuna|distrito|canton|partido|departamento|provincia) (d[eoa] )?"
    r"| (municipio|municipality|county|parish|borough|district)$"
)
_MAX_JOINED = 8  # properties whose pairs are tried


@dataclass(frozen=True)
class Identity:
    """`areas` and `names` have a value for each feature."""

    areas: list[str | None]
    names: _Texts
    code_property: str
    name_property: str | None
    dataset: str | None


def identify(
    properties: Mapping[str, _Texts],
    datasets: Mapping[str, Areas],
    chosen: str | None,
    dataset_was_named: bool,
) -> Identity:
    """Take the property that matches the most areas of a dataset, or else looks most like codes."""
    candidates = {chosen: _joined(properties, chosen)} if chosen else _candidates(properties)
    if not candidates:
        message = "The features have no property that could hold the areas' codes."
        raise InputError(Fault("no_area_codes", message))
    name_property = _name_property(properties)
    names = properties[name_property] if name_property else [None] * len(_first(candidates))

    def merit(trial: tuple[str | None, str]) -> tuple[int, ...]:
        dataset, label = trial
        areas, codes = datasets[dataset] if dataset else {}, candidates[label]
        found = match(codes, areas)
        # Two numberings may both match every area. The names then tell which is right.
        agreeing = sum(
            bool(area and name and _bare(areas[area] or area) == _bare(name))
            for area, name in zip(found, names, strict=True)
        )
        looks_like_codes = bool(_CODE.search(label.lower())) and "+" not in label
        matched = len(set(found) - {None})
        if not is_of(areas, found, names if not dataset_was_named else ()):
            matched = agreeing = 0
        return matched, agreeing, len(set(codes) - {None}), looks_like_codes

    # A map that fits no dataset is matched with none, unless the user named one.
    sources = list(datasets) if dataset_was_named else [None, *datasets]
    dataset, label = max(((source, name) for source in sources for name in candidates), key=merit)
    found = match(candidates[label], datasets[dataset] if dataset else {})
    areas = [area or code for area, code in zip(found, candidates[label], strict=True)]
    return Identity(areas, names, label, name_property, dataset)


def match(codes: _Texts, areas: Areas) -> list[str | None]:
    """The area that each code or name stands for. A looser spelling counts only if it is unique."""
    found = [code if code in areas else None for code in codes]
    spellings: tuple[Callable[[str], str], ...] = (_plain, _bare)
    for spell in spellings:
        free = areas.keys() - set(found)
        if not free:
            break
        owners: dict[str, set[str]] = {}
        for area in free:
            for text in filter(None, (area, areas[area])):
                owners.setdefault(spell(text), set()).add(area)
        waiting = {at: spell(code) for at, code in enumerate(codes) if code and not found[at]}
        repeats = Counter(waiting.values())
        for at, text in waiting.items():
            # Features with one number are parts of one area. With one name, they are namesakes.
            if len(owners.get(text, ())) == 1 and (text.isdigit() or repeats[text] == 1):
                (found[at],) = owners[text]
    return found


def is_of(areas: Areas, found: _Texts, names: _Texts) -> bool:
    """Whether a map is of these areas. Another country's has a few namesakes, or the same codes."""
    named = [(areas[a], name) for a, name in zip(found, names, strict=False) if a and name]
    alike = [_bare(own) == _bare(name) for own, name in named if own]
    matched = len(set(found) - {None})
    return 4 * matched >= max(min(len(areas), len(found)), 1) and 4 * sum(alike) >= len(alike)


def _plain(text: str) -> str:
    return text.lstrip("0") or "0" if text.isdigit() else fold(text)


def _bare(text: str) -> str:
    """`Ponce Municipio, Puerto Rico` is `ponce`."""
    return _KIND_OF_PLACE.sub("", re.split(r",| \(", _plain(text))[0])


def _candidates(properties: Mapping[str, _Texts]) -> dict[str, _Texts]:
    """Each property; and pairs of codes, since a state's and a county's make a national one."""
    single = {
        name: values
        for name, values in properties.items()
        if any(values) and not _ROW_NUMBER.fullmatch(name.lower())
    }
    widths = {
        name: len(values[0])
        for name, values in single.items()
        if values[0] and all(v and v.isdigit() and len(v) == len(values[0]) for v in values)
    }
    parts = [name for name, width in widths.items() if width <= 4][:_MAX_JOINED]
    pairs = {f"{a}+{b}": _joined(properties, f"{a}+{b}") for a, b in permutations(parts, 2)}
    # Brazil's health registers leave the check digit off a municipality's seven.
    short = {
        f"{name}[:6]": [value and value[:6] for value in single[name]]
        for name, width in widths.items()
        if width == 7
    }
    return single | pairs | short


def _joined(properties: Mapping[str, _Texts], label: str) -> _Texts:
    names = [label] if label in properties else label.split("+")
    for name in names:
        check_choice(name, list(properties), "property")
    rows = zip(*(properties[name] for name in names), strict=True)
    return ["".join(row) if all(row) else None for row in rows]


def _name_property(properties: Mapping[str, _Texts]) -> str | None:
    worded = {
        name: len(set(values))
        for name, values in properties.items()
        if _NAME.search(name.lower()) and any(v and not v.isdigit() for v in values)
    }
    return max(worded, key=worded.__getitem__, default=None)


def _first(candidates: Mapping[str, _Texts]) -> _Texts:
    return next(iter(candidates.values()))
