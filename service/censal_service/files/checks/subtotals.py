"""Find the rows of a country or a state that are listed among their own areas."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from censal.numerics.arrays import Floats, Ints, Mask, group_sums
from censal_service.files.checks.runs import (
    CONVINCING_DIGITS,
    agree,
    digits,
    find_runs,
    find_tree,
    nearly,
)
from censal_service.files.grouping import last_where
from censal_service.files.meaning.places import Places, says_total
from censal_service.files.vocabulary import PLACE_WORDS

# Beyond this many places, only words and codes are looked at, and not the order of the rows.
_MAX_SCANNED = 200_000
_MAX_DEPTH = 6
# How far a first or last row may be from all the rest, and still be taken for their total.
_SLIP_IN_THE_WHOLE = 0.005


@dataclass
class Outline:
    """Which places are sums of others, and the sum that each place lies directly under, or -1."""

    is_sum: Mask
    above: Ints
    # Sums of areas that the file does not tie to them, which were checked all together.
    listed_apart: Mask

    @property
    def loose(self) -> Ints:
        """The places that lie under no other."""
        return np.flatnonzero(self.above < 0)

    def adopt(self, places: Ints, heads: Ints) -> None:
        """Put each place under its head, where that is not -1."""
        self.above[places[heads >= 0]] = heads[heads >= 0]
        self.is_sum[heads[heads >= 0]] = True

    def sums(self, counts: Floats) -> Floats:
        """For each place, the sum of the areas at any depth under it."""
        sums = np.zeros_like(counts)
        own, ancestor = np.where(self.is_sum[:, None], 0, counts), self.above
        for _ in range(_MAX_DEPTH):
            if (ancestor >= 0).any():
                sums += group_sums(own, ancestor + 1, len(counts) + 1)[1:]
                ancestor = np.where(ancestor >= 0, self.above[ancestor], -1)
        return sums


def find_subtotals(places: Places, counts: Floats | None, tidy: bool) -> Outline:
    """`counts` has a row per place and a column per date; it is None for rates and the like."""
    size = len(places.code)
    outline = Outline(np.zeros(size, dtype=bool), np.full(size, -1), np.zeros(size, dtype=bool))
    worded = _says_total(places)
    if counts is not None:
        _by_code(places.code.mask(worded & ~places.code.str.isdigit(), ""), counts, outline)
        _by_parent(places, counts, worded, outline)
        _by_total_of_parent(places, counts, worded, outline)
    if not tidy:
        _by_indent(places.indent, counts, outline)
    if counts is not None and not tidy and size <= _MAX_SCANNED:
        _by_position(places, counts, worded, outline)
    if not worded.all():
        outline.is_sum |= worded
    return outline


def _says_total(places: Places) -> Mask:
    unnamed = (places.code == "") & (places.name == "")
    return says_total(places.name) | says_total(places.code) | unnamed.to_numpy()


def _by_code(code: pd.Series, counts: Floats, outline: Outline) -> None:
    """01 and 01000 hold 01001. A level of codes is believed if its sums bear it out."""
    length = code.str.len().to_numpy()
    stem = code.str.rstrip("0").str.len().to_numpy()
    longest, persons = length.max(), np.abs(counts).sum(axis=1)
    for width in reversed(range(min(longest, 20))):
        padded = (length == longest) & (stem <= width) & ~outline.is_sum & (outline.above < 0)
        if padded.any() and (length == width).any():
            padded &= ~_are_only_children(code, width)
        may_head = (length > 0) & ((length == width) | padded)
        members = np.flatnonzero((outline.above < 0) & (length > width) & ~may_head)
        # Every tenth serial number ends in zero, and those hold too few people to be the sums.
        if not may_head.any() or persons[may_head].sum() < 0.2 * persons[members].sum():
            continue
        prefix = pd.factorize(code.str.slice(0, width))[0]
        head_of = np.full(prefix.max() + 1, -1)
        head_of[prefix[may_head]] = np.flatnonzero(may_head)
        heads = head_of[prefix[members]]
        found = np.unique(heads[heads >= 0])
        sums = group_sums(counts[members], heads + 1, len(counts) + 1)[1:][found]
        matching = agree(counts[found], sums)
        # In an extract the sums fall short, but every code is still under one that is not smaller.
        holds_all = (heads >= 0).all() and (counts[found] >= sums).all()
        distinct_level = longest - width >= 2 and (length[members] == longest).all()
        is_extract = holds_all and distinct_level and (width == 0 or not padded[found].any())
        # A level may have one area under each head, if there are more under that.
        fewest = 0 if outline.is_sum[members].any() else len(found)
        several = (heads >= 0).sum() > max(fewest, len(members) / 2)
        if len(found) and (is_extract or (several and matching.mean() > 0.5)):
            outline.adopt(members, heads)


def _are_only_children(code: pd.Series, width: int) -> Mask:
    """Under ES12 and with no sibling, ES120 is an area, though it ends as a sum's code does."""
    prefix = code.str.slice(0, width)
    family = pd.factorize(prefix)[0]
    return (np.bincount(family)[family] == 2) & prefix.isin(code).to_numpy()


def _by_parent(places: Places, counts: Floats, worded: Mask, outline: Outline) -> None:
    """A place that the column of parents names, and that equals the rest of that parent."""
    group, parents = pd.factorize(places.parent.mask(places.parent == ""))
    labels = (pa.array(places.code), pa.array(places.name))
    if not any(pc.any(pc.is_in(texts, pa.array(parents))).as_py() for texts in labels):
        return
    namesake = parents.get_indexer(pd.Index(places.code))
    namesake = np.where(namesake >= 0, namesake, parents.get_indexer(pd.Index(places.name)))
    loose = outline.above < 0
    # A province's only town has its name, and equals its total without being a sum.
    listed = loose & ~worded
    totals = group_sums(counts[listed], group[listed] + 1, len(parents) + 1)[1:]
    suspects = np.flatnonzero((namesake >= 0) & listed & ~outline.is_sum)
    own = counts[suspects] * (group == namesake)[suspects, None]
    suspects = suspects[agree(counts[suspects], totals[namesake[suspects]] - own)]
    head_of = np.full(len(parents) + 1, -1)
    head_of[namesake[suspects[::-1]]] = suspects[::-1]
    members = np.flatnonzero(listed & (head_of[group] != np.arange(len(group))))
    outline.adopt(members, head_of[group[members]])


def _by_total_of_parent(places: Places, counts: Floats, worded: Mask, outline: Outline) -> None:
    """Sorted by name, a parent's `Total` falls among its areas."""
    if not (totals := np.flatnonzero(worded & ~outline.is_sum)).size:
        return
    group = pd.factorize(places.parent.mask(places.parent == ""))[0] + 1
    members = np.flatnonzero(~worded & (outline.above < 0) & (group > 0))
    sums = group_sums(counts[members], group[members], group.max() + 1)
    totals = totals[agree(counts[totals], sums[group[totals]])]
    head_of = np.full(len(sums), -1)
    head_of[group[totals]] = totals
    outline.adopt(members, head_of[group[members]])


def _by_indent(indent: Ints, counts: Floats | None, outline: Outline) -> None:
    """A row holds the rows after it that are set further in, if it is not the smaller."""
    depths = np.unique(indent)
    if outline.is_sum.any() or len(depths) > _MAX_DEPTH:
        return
    for depth in depths[:0:-1]:
        outer = last_where(indent < depth)
        members = np.flatnonzero(indent == depth)
        heads = outer[members]
        found = np.unique(heads[heads >= 0])
        if counts is None or len(found) == 0:
            continue
        sums = group_sums(counts[members], heads + 1, len(counts) + 1)[1:][found]
        is_heading = (counts[found] == 0).all(axis=1)
        # A stray space sets a row in too, so it takes sums that match, or a regular pattern.
        regular = len(members) >= 2 * len(found) and len(members) > 0.5 * (indent <= depth).sum()
        if agree(counts[found], sums).mean() > 0.5 or (
            regular and ((counts[found] >= sums).all(axis=1) | is_heading).all()
        ):
            outline.adopt(members, heads)


def _by_position(places: Places, counts: Floats, worded: Mask, outline: Outline) -> None:
    """Rows that equal the run of rows after them, or before them, from the lowest level up."""
    style = _styles(places, worded)
    if _by_equal_totals(counts, worded, outline):
        return
    if not outline.is_sum.any() and (heads := find_tree(counts)) is not None:
        outline.adopt(np.arange(len(heads)), heads)
    for _ in range(_MAX_DEPTH):
        loose = outline.loose
        found = [
            (order, find_runs(counts[order], style[order], outline.is_sum[order]))
            for order in (loose, loose[::-1])
        ]
        order, heads = max(found, key=lambda pair: (pair[1] >= 0).sum())
        if not (heads >= 0).any():
            break
        outline.adopt(order, np.where(heads >= 0, order[heads], -1))
    _drop_coarser_listings(counts, outline)
    _by_two_listings(counts, outline)
    _by_size(counts, worded, outline)
    _by_worded_subtotals(counts, worded, outline)
    _by_heading(counts, style, outline)


def _by_equal_totals(counts: Floats, worded: Mask, outline: Outline) -> bool:
    """The same total over regions, and again over provinces: the longest listing is kept."""
    totals = np.flatnonzero(worded)
    if len(totals) < 2 or outline.is_sum.any() or digits(counts[totals[0]]) < CONVINCING_DIGITS:
        return False
    listing = np.cumsum(worded) - 1 if worded[0] else np.cumsum(worded) - worded
    sums = group_sums(counts[~worded], listing[~worded], len(totals) + 1)[: len(totals)]
    if not (agree(counts[totals], sums) & agree(counts[totals], counts[totals[0]])).all():
        return False
    outline.is_sum[:] = worded | (listing != np.argmax(np.bincount(listing)))
    outline.listed_apart[:] = outline.is_sum & ~worded
    return True


def _styles(places: Places, worded: Mask) -> Ints:
    """A number for how each row is written: in capitals or not, with what length of code..."""
    first_word = places.name.str.replace(r" .*", "", regex=True).str.lower()
    traits = {
        "capitals": places.name.str.isupper(),
        "level": first_word.where(first_word.isin(PLACE_WORDS), ""),
        "code": places.code.str.len(),
        "parent": places.parent == "",
        "worded": worded,
    }
    return pd.DataFrame(traits).groupby(list(traits)).ngroup().to_numpy().astype(np.intp)


def _by_size(counts: Floats, worded: Mask, outline: Outline) -> None:
    """A row that equals the rest together is their total; if first or last, even with a slip."""
    loose = outline.loose
    loose = loose[counts[loose].any(axis=1)]
    fewest = 3 if outline.is_sum[loose].sum() > 1 else 4
    if len(loose) < fewest or (worded | outline.listed_apart)[loose].any():
        return
    head = loose[np.argmax(counts[loose].sum(axis=1))]
    rest = loose[loose != head]
    is_at_an_end = head in (loose[0], loose[-1])
    if is_at_an_end or digits(counts[head]) >= CONVINCING_DIGITS:
        slip = _SLIP_IN_THE_WHOLE if is_at_an_end else 0
        if nearly(counts[head], counts[rest].sum(axis=0), slip):
            outline.adopt(rest, np.full(len(rest), head))


def _by_worded_subtotals(counts: Floats, worded: Mask, outline: Outline) -> None:
    """A first or last row with no mark, that the subtotals add up to, and so do the areas."""
    loose, is_area = outline.loose, ~(outline.is_sum | worded)
    sums = [counts[loose[worded[loose]]].sum(axis=0), counts[is_area].sum(axis=0) / 2]
    for end in (0, -1):
        is_whole = all(nearly(counts[end], total, _SLIP_IN_THE_WHOLE) for total in sums)
        if is_area[end] and is_whole and is_area.sum() > 2:
            outline.is_sum[end] = True
            return


def _drop_coarser_listings(counts: Floats, outline: Outline) -> None:
    """The country, then its regions, then its states: each listing adds up to the first row."""
    loose = outline.loose
    if len(loose) < 4:
        return
    whole = counts[loose[0]]
    running = np.cumsum(counts[loose[1:]], axis=0)
    times = np.round(running.sum(axis=1) / whole.sum()) if whole.sum() > 0 else np.zeros(1)
    ends = np.flatnonzero(agree(times[:, None] * whole, running)) + 1
    if len(ends) == 0 or ends[-1] != len(running) or times[-1] > _MAX_DEPTH:
        return
    listings = np.split(loose[1:], ends[:-1])
    if len(listings) == times[-1] and (len(listings) > 1 or outline.is_sum[loose[0]]):
        finest = max(listings, key=len)
        if len(finest) > 3:
            coarser = np.setdiff1d(loose, finest)
            outline.is_sum[coarser] = outline.listed_apart[coarser] = True


def _by_two_listings(counts: Floats, outline: Outline) -> None:
    """All the states, then all their areas in the same order."""
    loose = outline.loose[~outline.listed_apart[outline.loose]]
    running = np.cumsum(counts[loose].sum(axis=1))
    middle = int(np.searchsorted(running, running[-1] / 2)) + 1 if len(loose) else 0
    if not 2 <= middle <= len(loose) / 2.5 or 2 * running[middle - 1] != running[-1]:
        return
    states, areas = running[:middle], running[middle:] - running[middle - 1]
    if np.isin(states, areas).all() and sum(map(digits, counts[loose[:middle]])) > middle + 1:
        outline.adopt(loose[middle:], loose[np.searchsorted(states, areas).clip(max=middle - 1)])


def _by_heading(counts: Floats, style: Ints, outline: Outline) -> None:
    """Rows with no figures that are written unlike all the rest head the rows after them."""
    loose = outline.loose
    empty = (counts[loose] == 0).all(axis=1)
    heading = empty & ~np.isin(style[loose], style[loose[~empty]])
    if heading.any() and not outline.is_sum.any():
        last = last_where(heading)
        outline.adopt(loose, np.where((last >= 0) & ~heading, loose[last], -1))
