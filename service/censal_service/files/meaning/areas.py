"""From the places that a file lists to the table's `area`, `name` and `parent`."""

from functools import partial

import numpy as np
import pandas as pd

from censal.numerics.arrays import Ints
from censal_service.files import vocabulary as vocab
from censal_service.files.catalogue import known_columns
from censal_service.files.meaning.draft import Draft
from censal_service.files.meaning.fields import PLACE_NAMES, Field
from censal_service.files.meaning.keys import name_the_rest
from censal_service.files.meaning.labels import constant, distinct_labels
from censal_service.files.meaning.long_table import PLACE, LongTable, first_rows, group_numbers
from censal_service.files.meaning.places import Places, has_text, read_places, unique_areas


def describe_places(table: LongTable, draft: Draft) -> None:
    """Find each place's code, name and parent. Subtotals are still among them."""
    if table.place_labels:
        dated = partial(_dated_places, table)
        found = read_places(table.place_texts, dated, draft.tidy, draft.hints, draft.report)
        table.places = Places(*found, table.indent)
        name_the_rest(list(table.place_labels), draft)


def write_areas(table: LongTable, draft: Draft) -> None:
    if places := table.places:
        if not draft.tidy:
            _take_latest_names(places, table, draft)
        area = places.code
        if not (draft.tidy and _has_a_code_for_each(table)):
            area = unique_areas(places, partial(_dated_places, table), draft.report)
        texts = table.place_texts
        named = {column.name for column in texts}
        made = {"area": area} if has_text(area) or "area" in named else {}
        if (has_text(places.name) and (places.name != area).any()) or "name" in named:
            made["name"] = places.name
        if has_text(places.parent) or "parent" in named:
            made["parent"] = places.parent
        made |= {c.name: cells for c, cells in texts.items() if c.name not in PLACE_NAMES}
        made |= _guessed_areas(texts, table, draft)
        place = table.frame[PLACE].to_numpy()
        for name, cells in made.items():
            # Where a column stays as it was written, its categories are made already.
            same = next((c for c in texts if c.name == name and cells.equals(texts[c])), None)
            labels = table.place_labels[same] if same else distinct_labels(pd.Index(cells))
            table.frame[name] = labels.take(place)
    for name, label in (("area", draft.hints.area), ("parent", draft.hints.parent)):
        if label and name not in table.frame:
            table.frame[name] = constant(label, len(table.frame))


def _has_a_code_for_each(table: LongTable) -> bool:
    """This spares a long table the search for namesakes."""
    codes = [cells for column, cells in table.place_labels.items() if column.name == "area"]
    return any(len(cells.categories) == len(cells) for cells in codes)


def _take_latest_names(places: Places, table: LongTable, draft: Draft) -> None:
    """A code that has other names or parents at other dates is one area, under the latest."""
    if "date" not in table.frame or places.code[places.code != ""].is_unique:
        return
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
        draft.report.note("respelled", f"{message}: {was!r} is now {now!r}.")
        newest = places.take(latest)
        places.name, places.parent = newest.name, newest.parent


def _guessed_areas(
    texts: dict[Field, pd.Series], table: LongTable, draft: Draft
) -> dict[str, pd.Series]:
    """`oblast` and `schooling` look alike, so such a column also stays under its own header."""
    own = {}
    for column, cells in texts.items():
        is_guess = not column.hint and not column.words & (vocab.PLACE_WORDS | vocab.CODE_WORDS)
        name = vocab.slug(column.title)
        is_free = name and name not in known_columns() and name not in table.frame
        if column.name == "area" and is_guess and is_free and table.main != "population":
            own[name] = cells
            message = f"{column.title!r} was taken for `area`, and also kept as `{name}`."
            draft.report.note("area", f"{message} If it is no area, give `column={name}:{name}`.")
    return own


def _dated_places(table: LongTable) -> pd.DataFrame:
    place: Ints = table.frame[PLACE].to_numpy()
    first = first_rows(group_numbers([place, table.date_codes], len(place)))
    return pd.DataFrame({"place": place[first], "date": table.date_codes[first]})
