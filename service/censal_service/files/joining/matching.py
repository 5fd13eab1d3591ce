"""Which areas of one listing are those of another: by code, or by name within a parent."""

import re
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process

from censal.numerics.arrays import Ints
from censal.vocabulary.spellings import fold

_CODE = r"[A-Z]{0,4}[ .-]?[0-9][0-9A-Z .-]*( \(.*\))?"
_QUALIFIER = r"^(.*\S) ?(?:\(([^()]+)\)| - ([A-Z]{2})|/([A-Z]{2}))$"
_KIND = (
    "municipio|municipalidad|municipality|departamento|depto|dpto|provincia|province|estado|state"
    "|partido|comuna|canton|distrito|district|region|regiao|parroquia|concelho|county|parish"
    "|borough|city|town|alcaldia|delegacion|corregimiento"
)
_PADDING = re.compile(rf"^({_KIND})( (de|del|do|da|of))? (?=.)|(?<=.) ({_KIND})$")
_ARTICLE_LAST = re.compile(r"^(.+?)(?:, | \()(el|la|los|las|a|o|as|os|les|els|the)\)?$", re.I)
_KIND_THEN_PARENT = re.compile(rf"^(.+ (?:{_KIND})), ([^,()]+)$", re.I)  # Kent County, Delaware
_NEAR = 80  # of 100
_MAX_COMPARED = 3000

Keys = Callable[[pd.DataFrame], pd.Series]


def are_codes(listing: pd.DataFrame) -> bool:
    area, name = listing["area"].head(1000), listing["name"].head(1000)
    has_a_name_too = (name != "") & (area.str[:3] != name.str[:3]) & area.str.isupper()
    return bool((area.str.fullmatch(_CODE) | has_a_name_too).mean() > 0.6)


def same_spelling(one: str, other: str) -> bool:
    return bool(fuzz.token_set_ratio(_bare(_plain(one)), _bare(_plain(other))) >= _NEAR)


def match(new: pd.DataFrame, known: pd.DataFrame) -> Ints:
    """For each new area, its position among the known ones, or -1."""
    found = np.full(len(new), -1)
    both_coded = bool(new["coded"].any() and known["coded"].any())
    if both_coded:
        _by_code(new, known, found)
    if not both_coded or (found < 0).all():
        by_name = _by_name(new, known)
        # Other codes for the same names are another office's, unless the names are only a few.
        if not both_coded or (by_name >= 0).mean() > 0.5:
            return by_name
    return found


def _by_code(new: pd.DataFrame, known: pd.DataFrame, found: Ints) -> None:
    same = pd.Index(known["area"]).get_indexer_for(pd.Index(new["area"]))
    if len(same) == len(new) and not _are_local_codes(new, known, same):
        found[:] = same
    for mine, theirs in _code_rules():
        left, free = _left_over(new, known, found)
        if left.empty or free.empty:
            return
        at = _unique_matches(mine(left), theirs(free))
        # Were the rule true, it would hold for most of those that are left, and for their names.
        holds = 2 * (at >= 0).sum() > min(len(left), len(free))
        holds = holds and _agreement(left, free, at, "name") >= 0.5
        if (holds or mine is theirs) and not _are_local_codes(left, free, at):
            found[left.index[at >= 0]] = free.index[at[at >= 0]]


def _code_rules() -> Iterator[tuple[Keys, Keys]]:
    yield _without_zeros, _without_zeros
    yield from ((_without_zeros, _without_check_digit), (_without_check_digit, _without_zeros))
    for beside in (_parents, _names, lambda _: ""):
        for width in range(1, 6):
            short, long = partial(_local, 0, beside), partial(_local, width, beside)
            yield from ((short, long), (long, short))


def _without_zeros(listing: pd.DataFrame) -> pd.Series:
    return listing["area"].str.lstrip("0")


def _without_check_digit(listing: pd.DataFrame) -> pd.Series:
    """DATASUS gives the first six of IBGE's seven digits."""
    return listing["area"].str[:-1].str.lstrip("0").where(listing["area"].str.len() > 5, "")


def _local(
    prefix: int, beside: Callable[[pd.DataFrame], pd.Series | str], listing: pd.DataFrame
) -> pd.Series:
    """A code without the digits of its parent, and with something else to tell it from others."""
    code = listing["area"].str.replace(r" \(.*\)$", "", regex=True)
    local = code.str[prefix:].str.lstrip("0")
    return (local + " " + beside(listing)).where(local != "", "")


def _are_local_codes(new: pd.DataFrame, known: pd.DataFrame, at: Ints) -> bool:
    """Each state may have its own `001`."""
    return _agreement(new, known, at, "parent") == 0 and _agreement(new, known, at, "name") < 0.5


def _agreement(new: pd.DataFrame, known: pd.DataFrame, at: Ints, label: str) -> float:
    """The share of matches whose labels are alike. It is 1 where there is nothing to compare."""
    rows = np.flatnonzero(at >= 0)[:200]
    pairs = zip(new[label].iloc[rows], known[label].iloc[at[rows]], strict=True)
    alike = [same_spelling(mine, theirs) for mine, theirs in pairs if mine and theirs]
    return float(np.mean(alike)) if alike else 1


def _by_name(new: pd.DataFrame, known: pd.DataFrame) -> Ints:
    new, known = _spelled(new), _spelled(known)
    new["within"] = new["within"].replace(_renamed_parents(new, known))
    found = np.full(len(new), -1)
    for key, needs_parent in (("full", True), ("bare", True), ("full", False), ("bare", False)):
        left, free = _left_over(new, known, found)
        if needs_parent:
            at = _unique_matches(
                *((t[key] + "|" + t["within"]).where(t[key] != "", "") for t in (left, free))
            )
        else:
            at = _unique_matches(left[key], free[key])
            theirs = np.append(free["within"].to_numpy(), "")[at]
            at[(left["within"] != "").to_numpy() & (theirs != "")] = -1
        found[left.index[at >= 0]] = free.index[at[at >= 0]]
    return found


def _spelled(listing: pd.DataFrame) -> pd.DataFrame:
    """Each name, folded: in `full`, `bare` of words such as Municipio, and what it is `within`."""
    label = listing["name"].mask(listing["name"] == "", listing["area"])
    label = label.str.replace(_ARTICLE_LAST, r"\2 \1", regex=True)
    label = label.str.replace(_KIND_THEN_PARENT, r"\1 (\2)", regex=True)
    qualifier = label.str.replace(_QUALIFIER, r"\2\3\4", regex=True).where(lambda q: q != label, "")
    within = listing["parent"].mask(listing["parent"] == "", qualifier)
    stem = label.str.replace(_QUALIFIER, r"\1", regex=True)
    spelled = pd.DataFrame(
        {
            "full": _each(_plain, label),
            "bare": _each(_bare, _each(_plain, stem)),
            "within": _each(_bare, _each(_plain, within)),
        }
    )
    return spelled.assign(id=listing["id"])


def _names(listing: pd.DataFrame) -> pd.Series:
    return _each(lambda name: _bare(_plain(name)), listing["name"])


def _parents(listing: pd.DataFrame) -> pd.Series:
    return _each(lambda name: _bare(_plain(name)), listing["parent"])


def _each(change: Callable[[str], str], texts: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(texts)
    changed = pd.array([change(text) for text in distinct.tolist()], dtype="str")
    return pd.Series(changed.take(codes), texts.index)


def _plain(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", fold(name)))


def _bare(plain: str) -> str:
    return _PADDING.sub("", plain)


def _renamed_parents(new: pd.DataFrame, known: pd.DataFrame) -> dict[str, str]:
    """A parent under another name, or under its initials, has most of the same areas."""
    unknown = new[~new["within"].isin(known["within"].unique()) & (new["within"] != "")]
    shared = unknown.merge(
        known[known["within"] != ""].drop_duplicates(["bare", "within"]).groupby("bare").head(30),
        on="bare",
    )
    votes = shared.groupby(["within_x", "within_y"]).size().sort_values().reset_index(name="votes")
    best = votes.drop_duplicates("within_x", keep="last")
    sizes = unknown["within"].value_counts().reindex(best["within_x"]).to_numpy()
    best = best[(2 * best["votes"] > sizes) & ~best["within_y"].isin(new["within"].unique())]
    return dict(zip(best["within_x"], best["within_y"], strict=True))


def _left_over(
    new: pd.DataFrame, known: pd.DataFrame, found: Ints
) -> tuple[pd.DataFrame, pd.DataFrame]:
    is_free = np.ones(len(known) + 1, dtype=bool)
    is_free[found] = False
    return new[found < 0], known[is_free[:-1]]


def _unique_matches(mine: pd.Series, theirs: pd.Series) -> Ints:
    """Positions in `theirs`, for the keys that each side has only once."""
    usable = np.flatnonzero(~theirs.duplicated(keep=False) & (theirs != ""))
    at = np.append(usable, -1)[pd.Index(theirs.iloc[usable]).get_indexer(pd.Index(mine))]
    return np.where(mine.duplicated(keep=False), -1, at)


def near_misses(new: pd.DataFrame, known: pd.DataFrame) -> list[tuple[int, int]]:
    """The ids of unmatched areas whose names are much alike. Each is offered its nearest."""
    new, known = (t[(t["name"] != "") | ~t["coded"]].head(_MAX_COMPARED) for t in (new, known))
    if new.empty or known.empty:
        return []
    new, known = _spelled(new), _spelled(known)
    names = (new["bare"].tolist(), known["bare"].tolist())
    score = process.cdist(*names, scorer=fuzz.ratio, dtype=np.uint8)
    # `San Pedro` may have become `San Pedro de Jujuy`.
    holds = process.cdist(*names, scorer=fuzz.token_set_ratio, dtype=np.uint8) == 100
    score = np.maximum(score, holds * np.uint8(_NEAR))
    parent = pd.factorize(pd.concat([new["within"], known["within"]]).replace("", None))[0]
    mine, theirs = parent[: len(new), None], parent[None, len(new) :]
    is_comparable = np.isin(mine, theirs) & (mine >= 0) & (theirs >= 0)
    score[is_comparable & (mine != theirs) & (score < 100)] = 0
    near = np.flatnonzero(score.max(axis=1) >= _NEAR)
    nearest = known["id"].iloc[score.argmax(axis=1)[near]]
    return list(zip(new["id"].iloc[near].tolist(), nearest.tolist(), strict=True))
