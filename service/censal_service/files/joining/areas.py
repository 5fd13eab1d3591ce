"""The areas of all the parts: which are the same, and what each is to be called."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from censal.numerics.arrays import Ints
from censal.results import MAX_NAMED_AREAS
from censal.vocabulary.spellings import fold
from censal_service.files.hints import doubt
from censal_service.files.joining.labelling import ABOVE_ALL, final_labels
from censal_service.files.joining.matching import are_codes, match, near_misses, same_spelling
from censal_service.files.meaning.labels import distinct_labels
from censal_service.files.parts import Part
from censal_service.files.report import MAX_CHANGES, NearMiss, Report, Respelling

_LABELS = ("area", "name", "parent")
_STATE_DIGITS = 2


class Register:
    """A *listing* has a row for each area of a part: its labels, its last date, and its `id`."""

    def __init__(
        self, parts: list[Part], reference: pd.DataFrame | None, pairs: Sequence[str]
    ) -> None:
        self._parts = [part for part in parts if "area" in part.frame]
        self._reference = None if reference is None else _reference_listing(reference, parts)
        self._listings = {part: _listing(part.frame) for part in self._parts}
        self._near: list[tuple[int, int]] = []
        self._unused_pairs: list[str] = []
        known = self._reference
        for listing in self._listings.values():
            known = self._identify(listing, known)
        for pair in pairs:
            self._pair(pair)

    def _identify(self, listing: pd.DataFrame, known: pd.DataFrame | None) -> pd.DataFrame:
        """Give each area its id, which is its position among the known areas. Return those."""
        if known is None:
            return listing
        ids = match(listing, known)
        is_new, is_free = ids < 0, ~np.isin(known["id"], ids)
        ids[is_new] = len(known) + np.arange(is_new.sum())
        listing["id"] = ids
        # Areas that are both there at one date are not the same.
        is_free &= ~known["date"].isin(listing["date"].unique()).to_numpy()
        self._near += near_misses(listing[is_new], known[is_free])
        known = pd.concat([known, listing[is_new]], ignore_index=True)
        # The next part is likelier to write an area as this one does.
        former = known.iloc[ids].reset_index(drop=True)
        is_fresher = (former["date"] != ABOVE_ALL) & (listing["coded"] >= former["coded"])
        for label in (*_LABELS, "coded"):
            is_taken = (is_fresher | (former[label] == "")) & (listing[label] != "")
            if (is_taken := is_taken & (listing[label] != former[label])).any():
                known.loc[pd.Index(ids[is_taken]), label] = listing[label][is_taken].array
        return known

    def _all(self) -> list[pd.DataFrame]:
        return [*([] if self._reference is None else [self._reference]), *self._listings.values()]

    def _pair(self, pair: str) -> None:
        old, _, new = (text.strip() for text in pair.rpartition(":"))
        if not old or not new:
            message = "Write two areas with a colon between them, as in `Old name:New name`."
            raise doubt("pair", message, "invalid_hint", value=pair)
        ids = [self._find(text) for text in (old, new)]
        if None in ids:  # A schedule may go on giving a pair that has done its work.
            self._unused_pairs.append(pair)
            return
        for listing in self._all():
            listing["id"] = listing["id"].replace(ids[0], ids[1])
            listing.loc[(listing["id"] == ids[1]) & (listing["area"] == new), "chosen"] = True

    def _find(self, text: str) -> int | None:
        areas = pd.concat(self._all()) if self._all() else _listing(pd.DataFrame({"area": []}))
        qualified = areas["area"] + " (" + areas["parent"] + ")"
        for labels in (areas["area"], qualified, areas["name"].map(fold), areas["area"].map(fold)):
            if len(ids := areas["id"][labels.isin([text, fold(text)])].unique()) == 1:
                return int(ids[0])
        return None

    def ids(self, part: Part) -> Ints:
        """For each row. One with no area has -1."""
        if part not in self._listings:
            return np.full(len(part.frame), -1)
        return np.append(self._listings[part]["id"], -1)[part.frame["area"].cat.codes.to_numpy()]

    def share_an_area(self, old: Part, new: Part) -> bool:
        if old not in self._listings:
            return True
        return bool(np.isin(self._listings[old]["id"], self._listings[new]["id"]).any())

    def larger_areas(self, part: Part) -> Ints:
        """A number for each row's parent. Without parents, a code begins with that of its state."""
        listing = self._listings[part]
        larger = listing["parent"]
        if (larger == "").all() and listing["area"].str.fullmatch("[0-9]{4,}").all():
            larger = listing["area"].str[:_STATE_DIGITS]
        return np.append(pd.factorize(larger)[0], -1)[part.frame["area"].cat.codes.to_numpy()]

    def relabel(self, report: Report) -> None:
        """Write in every part the one code, name and parent of each area."""
        if self._unused_pairs:
            pairs = ", ".join(map(repr, self._unused_pairs[:MAX_NAMED_AREAS]))
            report.warn("unused_pair", f"These pairs do not each name two known areas: {pairs}.")
        if not self._parts:
            return
        self._refuse_pairs_at_one_date()
        used = [self._in_use(part) for part in self._parts]
        listed = pd.concat([*([] if self._reference is None else [self._reference]), *used])
        listed = listed.sort_values("date", kind="stable", ignore_index=True)
        final = final_labels(listed, used)
        self._report(listed, final, report)
        columns = {
            n: distinct_labels(pd.Index(final[n])) for n in _LABELS if (final[n] != "").any()
        }
        for part in self._parts:
            at = final.index.get_indexer(pd.Index(self.ids(part)))
            labels = {name: cells.take(at, allow_fill=True) for name, cells in columns.items()}
            order = [*part.frame.columns.drop(list(labels), errors="ignore")]
            first = part.frame.columns.get_indexer(pd.Index(["area"]))[0]
            order[first:first] = labels
            part.frame = part.frame.assign(**labels)[order]

    def _in_use(self, part: Part) -> pd.DataFrame:
        codes = part.frame["area"].cat.codes.to_numpy().astype(np.intp)
        listing = self._listings[part]
        return listing[np.bincount(codes + 1, minlength=len(listing) + 1)[1:] > 0]

    def _refuse_pairs_at_one_date(self) -> None:
        for part in self._parts:
            if self._listings[part]["id"].is_unique:
                continue
            rows = part.frame.filter(["area", "date"]).assign(id=self.ids(part)).drop_duplicates()
            if (twice := rows.drop(columns="area").duplicated()).any():
                message = (
                    "Both areas of a pair have figures at one date. Merge them in `boundaries`."
                )
                raise doubt("pair", message, "invalid_hint", value=rows["area"][twice].iloc[0])

    def _report(self, listed: pd.DataFrame, final: pd.DataFrame, report: Report) -> None:
        _report_respellings(listed, final, report)
        area = final["area"]
        still_apart = [pair for pair in self._near if all(each in area.index for each in pair)]
        report.near_misses = [
            NearMiss(
                area=area[new],
                like=area[old],
                name=final["name"][new] or None,
                like_name=final["name"][old] or None,
                pair=f"{area[old]}:{area[new]}",
            )
            for new, old in still_apart[:MAX_CHANGES]
        ]
        if still_apart:
            first = report.near_misses[0]
            message = f"Areas that are much like others were kept apart ({len(still_apart):,}). If "
            message += f"{first.area!r} is {first.like!r}, send it again with `pair={first.pair}`."
            report.warn("near_misses", message)
        if self._reference is not None and len(lone := area.drop(self._reference["id"])):
            names = ", ".join(lone.head(MAX_NAMED_AREAS))
            message = f"Areas with no match in `match_to` stay as written ({len(lone):,}): {names}."
            report.warn("unmatched_areas", f"{message} The hint `pair` matches them.")


def _listing(frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each category of `area`, from its row of the latest date."""
    area = pd.Categorical(frame["area"])
    date = pd.Categorical(frame["date"]).as_ordered() if "date" in frame else None
    rank = np.zeros(len(frame), dtype=np.int64)
    if date is not None:
        rank = np.append(date.categories.argsort().argsort(), 0)[date.codes]
    latest = np.zeros(len(area.categories) + 1, dtype=np.int64)
    np.maximum.at(latest, area.codes, rank * len(frame) + np.arange(len(frame)))
    rows = frame.reindex(columns=["name", "parent", "date"]).iloc[latest[:-1] % max(len(frame), 1)]
    listing = rows.astype("str").fillna("").reset_index(drop=True)
    listing["area"] = area.categories.astype("str")
    return listing.assign(id=listing.index, coded=are_codes(listing), chosen=False)


def _reference_listing(reference: pd.DataFrame, parts: list[Part]) -> pd.DataFrame:
    if "area" not in reference or any("area" not in part.frame for part in parts):
        raise doubt("match_to", "Both tables need areas, to be matched.", "invalid_hint")
    area = reference["area"].astype("category").cat.remove_unused_categories()
    return _listing(reference.assign(area=area)).assign(date=ABOVE_ALL, chosen=True)


def _report_respellings(listed: pd.DataFrame, final: pd.DataFrame, report: Report) -> None:
    now = final.reindex(listed["id"]).reset_index(drop=True)
    count = 0
    for label in _LABELS:
        differs = (listed[label] != now[label]) & (listed[label] != "")
        changes = pd.DataFrame({"was": listed[label], "now": now[label]})[differs].drop_duplicates()
        count += len(changes)
        report.respelled += [
            Respelling(column=label, was=was, now=is_now)
            for was, is_now in changes.head(MAX_CHANGES).itertuples(index=False)
        ]
        if label == "name" and len(changes) > len(final) / 2:
            sample = changes.head(200)
            if np.mean([not same_spelling(*pair) for pair in sample.to_numpy()]) > 0.5:
                was, is_now = sample.iloc[0]
                message = (
                    f"Most codes have another name in another part, as {was!r} and {is_now!r}."
                )
                report.warn("names_differ", f"{message} See that the parts use the same codes.")
    if count:
        examples = ", ".join(f"{e.was!r} is now {e.now!r}" for e in report.respelled[:5])
        message = f"{count:,} codes, names or parents differ between parts, and were made one"
        report.note("respelled", f"{message}: {examples}.")
