"""The one code, name and parent of an area that several parts list."""

import numpy as np
import pandas as pd

# As a date, it comes after any other, and so has the last word on names.
ABOVE_ALL = "9999"


def final_labels(listed: pd.DataFrame, listings: list[pd.DataFrame]) -> pd.DataFrame:
    """By id. A code goes before a name, a longer code before a shorter, and else the latest.

    `listed` has the rows of all the `listings`, in order of date.
    """
    length = listed["area"].str.len().where(listed["coded"], 0).to_numpy()
    is_given = (listed["date"] == ABOVE_ALL).to_numpy()
    best = np.lexsort((listed["chosen"].to_numpy(), length, is_given))
    final = _last(listed.iloc[best], "area").to_frame()
    for listing in listings:
        _lengthen_like_siblings(listing, final)
    # An area that one part knows by its code, and another by its name, keeps both.
    by_name = ~listed["coded"] & listed["id"].isin(listed["id"][listed["coded"]])
    names = listed["name"].mask(by_name & (listed["name"] == ""), listed["area"])
    named = listed.assign(name=names)
    for label in ("name", "parent"):
        final[label] = _last(named[named[label] != ""], label).reindex(final.index, fill_value="")
    final["parent"] = _with_renamed_parents(listed, final["parent"])
    if not final["area"].is_unique:
        twice = final["area"].duplicated(keep=False) & (final["parent"] != "")
        final["area"] = final["area"].mask(twice, final["area"] + " (" + final["parent"] + ")")
    return final


def _last(listed: pd.DataFrame, label: str) -> pd.Series:
    return listed.drop_duplicates("id", keep="last").set_index("id")[label]


def _lengthen_like_siblings(listing: pd.DataFrame, final: pd.DataFrame) -> None:
    """An area that only this part has takes the zeros or the prefix that the others were given."""
    rows = listing.assign(long=final["area"].reindex(listing["id"]).array)
    if (rows["long"] == rows["area"]).all():
        return
    are_numbers = rows["long"].str.fullmatch("[0-9]{1,15}") & rows["area"].str.isdecimal()
    rows = rows[are_numbers & (rows["area"].str.len() <= rows["long"].str.len())]
    given, left = rows[rows["long"] != rows["area"]], rows[rows["long"] == rows["area"]]
    offsets = (given["long"].astype("int64") - given["area"].astype("int64")).groupby(
        given["parent"]
    )
    offset = offsets.first()[(offsets.nunique() == 1) & (offsets.first() % 10 == 0)]
    if given["long"].str.len().nunique() != 1:
        return
    width = len(given["long"].iloc[0])
    left = left[left["parent"].isin(offset.index) & (left["area"].str.len() < width)]
    numbers = left["area"].astype("int64") + offset.reindex(left["parent"]).to_numpy()
    codes = numbers.astype("str").str.zfill(width)
    is_free = ~codes.isin(final["area"]) & ~codes.duplicated(keep=False)
    final.loc[pd.Index(left["id"][is_free]), "area"] = codes[is_free].array


def _with_renamed_parents(listed: pd.DataFrame, parent: pd.Series) -> pd.Series:
    """An area that has vanished follows its parent, if all the others there have a new one."""
    moves = pd.DataFrame({"old": listed["parent"], "new": parent.reindex(listed["id"]).array})
    if (moves["old"] == moves["new"]).all():
        return parent
    lasts = listed.duplicated("id", keep="last")
    moves = moves[lasts & (moves["old"] != "")].drop_duplicates().drop_duplicates("old", keep=False)
    moves = moves[~moves["old"].isin(moves["new"])]
    renamed = moves.set_index("old")["new"].reindex(parent).set_axis(parent.index)
    return renamed.fillna(parent)
