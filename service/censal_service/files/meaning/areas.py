"""From the places that a file lists to the table's `area`, `name` and `parent`."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from censal.numerics.arrays import Ints
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.catalogue import known_columns
from censal_service.files.grid import is_ascending
from censal_service.files.grouping import first_rows, group_numbers
from censal_service.files.meaning.codes import with_lost_zeros
from censal_service.files.meaning.fields import PLACE_NAMES, Field
from censal_service.files.meaning.keys import under_own_names
from censal_service.files.meaning.labels import constant, distinct_labels
from censal_service.files.meaning.long_table import PLACE, LongTable
from censal_service.files.meaning.places import Places, has_text, read_places
from censal_service.files.report import Finding, note


def describe_places(table: LongTable) -> LongTable:
    """Find each place's code, name and parent. Subtotals are still among them."""
    if not table.place_labels:
        return table
    dated = partial(_dated_places, table)
    places, used = read_places(table.place_texts, table.indent, dated, table.draft.tidy)
    table = _changing(table, {column: column.but(name=name) for column, name in used.items()})
    table = _changing(table, under_own_names(list(table.place_labels), table.draft.fields))
    return table.but(places=places)


def _changing(table: LongTable, changed: dict[Field, Field]) -> LongTable:
    return table.but(
        draft=table.draft.changing(changed),
        place_labels={changed.get(c, c): cells for c, cells in table.place_labels.items()},
        place_texts={changed.get(c, c): cells for c, cells in table.place_texts.items()},
    )


def restore_zeros(table: LongTable) -> LongTable:
    draft, places = table.draft, table.places
    if places is None:
        return table
    code, width = places.code, draft.hints.code_width
    if width:
        padded = code.mask(code.str.isdigit(), code.str.zfill(width))
        return table.but(places=replace(places, code=padded))
    if draft.tidy and any(c.name == "area" and c.cells.marked_as_text for c in table.place_labels):
        return table
    if (padded := with_lost_zeros(code)) is code or not len(changed := padded[padded != code]):
        return table
    message = (
        f"{len(changed):,} codes, such as {changed.iloc[0]}, were given back their leading zero."
    )
    finding = note("zeros_restored", f"{message} With `code_width=1` they stay as written.")
    return table.but(places=replace(places, code=padded)).saying(finding)


def spell_parents_alike(table: LongTable) -> LongTable:
    """One `mg` or `MG.` among many `MG` is no other state."""
    places = table.places
    if places is None or table.draft.tidy:
        return table
    spellings = places.parent.value_counts().index.to_series()
    plain = spellings.str.lower().str.rstrip(".")
    if plain.is_unique:
        return table
    usual = spellings.groupby(plain).transform("first")
    was, now = next(iter(usual[usual != spellings].items()))
    finding = note("respelled", f"The parent {was!r} was taken for {now!r}.")
    return table.but(places=replace(places, parent=places.parent.map(usual))).saying(finding)


def write_areas(table: LongTable) -> LongTable:
    places, texts = table.places, table.place_texts
    if places is None:
        return table
    area = places.code
    if not (table.draft.tidy and _has_a_code_for_each(table)):
        area, findings = _unique_areas(places, table)
        table = table.saying(*findings)
    named = {column.name for column in texts}
    made = {"area": area} if has_text(area) or "area" in named else {}
    if (has_text(places.name) and (places.name != area).any()) or "name" in named:
        made["name"] = places.name
    if has_text(places.parent) or "parent" in named:
        made["parent"] = places.parent
    made |= {c.name: cells for c, cells in texts.items() if c.name not in PLACE_NAMES}
    return table.assign(**{name: _by_row(cells, table) for name, cells in made.items()})


def _by_row(cells: pd.Series, table: LongTable) -> pd.Categorical:
    # Where a column stays as it was written, its categories are made already.
    same = next((c for c, texts in table.place_texts.items() if cells.equals(texts)), None)
    labels = table.place_labels[same] if same else distinct_labels(pd.Index(cells))
    return labels.take(table.frame[PLACE].to_numpy())


def add_areas_from_hints(table: LongTable) -> LongTable:
    given = {"area": table.draft.hints.area, "parent": table.draft.hints.parent}
    lacking = {name: label for name, label in given.items() if label and name not in table.frame}
    return table.assign(**{n: constant(label, len(table.frame)) for n, label in lacking.items()})


def _unique_areas(places: Places, table: LongTable) -> tuple[pd.Series, list[Finding]]:
    """Each place's `area`. A name that two places have at one date takes its parent's with it."""
    area = places.area
    if is_ascending(area) or not has_text(places.parent) or area.is_unique:
        return area, []
    dated = _dated_places(table)
    at = dated["place"].to_numpy()
    spelled = {parent: fold(parent).rstrip(".") for parent in places.parent.unique()}
    held = pd.DataFrame(
        {
            "area": pd.factorize(area)[0][at],
            "date": dated["date"].to_numpy(),
            "parent": pd.factorize(places.parent.map(spelled))[0][at],
        }
    )
    held = held[(places.parent != "").to_numpy()[at]].drop_duplicates()
    clashing = at[held.index[held.duplicated(["area", "date"])]]
    shared = area.isin(area.iloc[clashing]) & (places.parent != "") & (area != "")
    if not shared.any():
        return area, []
    qualified = area.mask(shared, area + " (" + places.parent + ")")
    message = f"{shared.sum():,} areas share a name, and have their parent's added to it"
    return qualified, [note("shared_names", f"{message}, as in {qualified[shared].iloc[0]!r}.")]


def _has_a_code_for_each(table: LongTable) -> bool:
    """This spares a long table the search for namesakes."""
    codes = [cells for column, cells in table.place_labels.items() if column.name == "area"]
    return any(len(cells.categories) == len(cells) for cells in codes)


def take_latest_names(table: LongTable) -> LongTable:
    """A code that has other names or parents at other dates is one area, under the latest."""
    places = table.places
    if places is None or table.draft.tidy or "date" not in table.frame:
        return table
    if places.code[places.code != ""].is_unique:
        return table
    dated = _dated_places(table)
    dated["code"] = places.code.array.take(dated["place"].to_numpy())
    dated = dated[dated["code"] != ""]
    dated = dated[~dated["code"].isin(dated["code"][dated.duplicated(["code", "date"])].unique())]
    days = table.frame["date"].cat.categories
    dated = dated.assign(day=np.append(-1, days.argsort().argsort())[dated["date"]])
    latest = np.arange(len(places.code))
    last = dated.sort_values("day").groupby("code")["place"].transform("last").sort_index()
    latest[dated["place"]] = last
    if len(changed := np.flatnonzero(latest != np.arange(len(latest)))):
        both = places.name + " " + places.parent
        was, now = (both.iloc[at].strip() for at in (changed[0], latest[changed[0]]))
        message = f"{len(changed):,} codes have other names or parents at earlier dates"
        table = table.saying(note("respelled", f"{message}: {was!r} is now {now!r}."))
        newest = places.take(latest)
        return table.but(places=replace(places, name=newest.name, parent=newest.parent))
    return table


def keep_guessed_areas(table: LongTable) -> LongTable:
    """`oblast` and `schooling` look alike, so such a column also stays under its own header."""
    for column, cells in table.place_texts.items():
        is_guess = not column.hint and not column.words & (vocab.PLACE_WORDS | vocab.CODE_WORDS)
        name = vocab.slug(column.title)
        is_free = name and name not in known_columns() and name not in table.frame
        if column.name == "area" and is_guess and is_free and table.main != "population":
            message = f"{column.title!r} was taken for `area`, and also kept as `{name}`."
            finding = note("area", f"{message} If it is no area, give `column={name}:{name}`.")
            table = table.assign(**{name: _by_row(cells, table)}).saying(finding)
    return table


def _dated_places(table: LongTable) -> pd.DataFrame:
    place: Ints = table.frame[PLACE].to_numpy()
    first = first_rows(group_numbers([place, table.date_codes], len(place)))
    return pd.DataFrame({"place": place[first], "date": table.date_codes[first]})
