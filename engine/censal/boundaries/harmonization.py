"""Put every census on the same areas."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from censal.boundaries.changes import History, read_history, uncounted, weigh_changes
from censal.boundaries.tables import CENSUSES, CHANGES, RESULT_TABLES
from censal.constraints.rounding import round_to_totals
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import MAX_CELLS, Floats, Ints, group_sums
from censal.results import Result
from censal.tabular.checks import check_table
from censal.tabular.notes import Notes
from censal.vocabulary.methods import Method, MethodSpec, choose_method

METHODS = (
    Method(
        name="restate",
        family="boundaries",
        needs="The weights of each change, or the next census to estimate them.",
        assumes="Each part held the same share at every earlier census, and at every sex and age.",
        reference="Granados (1987); docs/boundaries.md",
    ),
    Method(
        name="group",
        family="boundaries",
        needs="Which areas exchanged people. No weights.",
        assumes="Nothing. Areas that exchanged people are merged, so detail is lost.",
        reference="Granados (1987); docs/boundaries.md",
    ),
)
DEFAULT_METHOD = "restate"

_MAX_NAMED_MEMBERS = 4


def harmonize_boundaries(
    population: pd.DataFrame,
    changes: pd.DataFrame,
    method: MethodSpec = DEFAULT_METHOD,
    *,
    round: bool = False,
) -> Result:
    """Make censuses comparable over time. The total at each date, sex and age is conserved.

    `restate` shares out old censuses among today's areas by weights. `group` merges areas into
    the smallest units that no change crosses, and needs no weights. Granados (1987) recommends
    one or the other, and groups the twelve districts of Mérida into ten.
    """
    grouped = choose_method(method, METHODS, "method").method.name == "group"
    with Faults() as faults:
        population = check_table(population, CENSUSES, faults)
        changes = check_table(changes, CHANGES, faults)
    keys = [key for key in ("date", "sex", "age") if key in population]
    population = population.sort_values(["area", *keys])
    notes = Notes()
    history = read_history(population, changes, notes)
    links = _grouping_links(history) if grouped else _restating_links(history, notes)
    counted = history.counted[links["origin"], links["census"]]
    missing = uncounted(history)[links["origin"], links["census"]]
    message = "At some census, a part of these areas has no figure, so they are too small there."
    notes.warn(links["to_area"][missing], "incomplete_areas", message)

    links = links[counted].assign(
        date=lambda rows: history.dates[rows["census"]],
        from_area=lambda rows: history.areas[rows["origin"]],
    )
    moved = _move_people(population, links, keys, round)
    table = _add_up(moved, keys, grouped)
    correspondence = links.sort_values(["date", "from_area", "to_area"], ignore_index=True)
    if "parent" in table:
        _warn_of_parents(moved, table, notes)
    return notes.result(RESULT_TABLES, [table, correspondence])


def change_matrix(origin: Ints, target: Ints, weight: Floats, size: int) -> sparse.csr_array:
    """Row i has the shares in which area i's people go to each area. Most stay where they are."""
    unchanged = np.setdiff1d(np.arange(size), origin)
    cells = (np.append(origin, unchanged), np.append(target, unchanged))
    return sparse.csr_array((np.append(weight, np.ones(len(unchanged))), cells), (size, size))


def _restating_links(history: History, notes: Notes) -> pd.DataFrame:
    """For each census, the product of the matrices of all later changes."""
    changes = weigh_changes(history, notes)
    size = len(history.areas)
    to_today = sparse.eye_array(size, format="csr")
    touched = np.zeros(size, dtype=bool)
    links, cells = [], 0
    for census in reversed(range(len(history.dates))):
        for _, rows in list(changes[changes["census"] == census + 1].groupby("date"))[::-1]:
            origin, target, weight = (rows[c].to_numpy() for c in ("origin", "target", "weight"))
            _check_size(cells + np.diff(to_today.indptr)[target].sum())
            to_today = change_matrix(origin, target, weight, size) @ to_today
            touched[origin] = touched[target] = True
        shares = to_today.tocoo()
        kept = touched[shares.row] & (shares.data > 0)
        _check_size(cells := cells + kept.sum())
        to_area = history.areas[shares.col[kept]]
        columns = {"origin": shares.row[kept], "to_area": to_area, "weight": shares.data[kept]}
        links.append(pd.DataFrame({"census": census, **columns}))
    return pd.concat(links, ignore_index=True)


def _check_size(rows: int) -> None:
    if rows > MAX_CELLS // 5:
        message = "These changes divide the censuses into too many parts for one run."
        raise InputError(Fault("too_large", message, "changes"))


def _grouping_links(history: History) -> pd.DataFrame:
    """Areas that exchanged people between the censuses, directly or through others, are one."""
    changes = history.changes
    changes = changes[(changes["census"] < len(history.dates)) & (changes["weight"] != 0)]
    size = len(history.areas)
    edges = (np.ones(len(changes)), (changes["origin"], changes["target"]))
    unit = connected_components(sparse.coo_array(edges, (size, size)), directed=False)[1]
    members = np.flatnonzero(np.bincount(unit)[unit] > 1)
    # A unit goes by those of its areas that are in its last census.
    last = pd.Series(history.last_census[members])
    current = members[last == last.groupby(unit[members]).transform("max")]
    codes = pd.Series(history.areas[current]).groupby(unit[current]).agg(_joined, "+")
    census = np.arange(len(history.dates))
    links = {
        "census": np.tile(census, len(members)),
        "origin": np.repeat(members, len(census)),
        "to_area": codes.loc[np.repeat(unit[members], len(census))].astype("str").array,
        "weight": 1.0,
    }
    return pd.DataFrame(links)


def _joined(labels: pd.Series, plus: str) -> str:
    distinct = labels.unique().tolist()
    if len(distinct) > _MAX_NAMED_MEMBERS or sum(map(len, distinct)) > 200:
        return f"{distinct[0][:200]} (+{len(distinct) - 1})"
    return plus.join(distinct)


def _move_people(
    population: pd.DataFrame, links: pd.DataFrame, keys: list[str], round: bool
) -> pd.DataFrame:
    """A row for each part of each row of the censuses, with the area that it ends in."""
    rows = population.reset_index(drop=True)
    if round:
        rows["population"] = _rounded(rows["population"], rows.groupby(keys, dropna=False).ngroup())
    rows = rows.assign(from_area=rows["area"].astype("str"), day=rows["date"].astype("str"))
    shares = links[["from_area", "date", "to_area", "weight"]].rename(columns={"date": "day"})
    on = ["from_area", "day"]
    _check_size(int(rows.groupby(on).size().mul(shares.groupby(on).size()).sum()))
    parts = rows.reset_index(names="row").merge(shares, how="left", on=on)
    parts["restated"] = parts["to_area"].notna()
    parts["area"] = parts["to_area"].fillna(parts["from_area"]).astype("category")
    parts["population"] *= parts["weight"].fillna(1)
    if round:
        parts = parts.sort_values(["row", "area"])
        parts["population"] = _rounded(parts["population"], parts["row"])
    return parts


def _rounded(values: pd.Series, groups: pd.Series) -> Floats:
    column, group = values.to_numpy()[:, None], groups.to_numpy()
    return round_to_totals(column, group, np.round(group_sums(column, group)))[:, 0]


def _add_up(parts: pd.DataFrame, keys: list[str], grouped: bool) -> pd.DataFrame:
    by_cell = parts.groupby(["area", *keys], as_index=False, dropna=False)
    table = by_cell.agg(population=("population", "sum"), restated=("restated", "any"))
    # An area takes its labels from its own last census, or else from its largest part.
    own = parts["area"].astype("str") == parts["from_area"]
    ranked = parts.assign(own=own).sort_values(["own", "date", "population", "from_area"])
    if "parent" in parts:
        parents = ranked.groupby("area")["parent"].last()
        table["parent"] = parents.reindex(table["area"]).array
    if "name" in parts:
        names = ranked[ranked["own"]].groupby("area")["name"].last().astype("str")
        if grouped:
            names = names.combine_first(_names_of_units(parts[~own]))
        table["name"] = names.reindex(table["area"]).astype("category").array
    return table


def _names_of_units(members: pd.DataFrame) -> pd.Series:
    """The names that a unit's areas have in its last census, joined."""
    day = members["date"].cat.codes
    last = members[day == day.groupby(members["area"]).transform("max")].dropna(subset="name")
    return last["name"].astype("str").groupby(last["area"].astype("str")).agg(_joined, " + ")


def _warn_of_parents(parts: pd.DataFrame, table: pd.DataFrame, notes: Notes) -> None:
    stated = parts[parts["parent"].notna()]
    final = table.groupby("area")["parent"].first().reindex(stated["area"])
    crossed = stated["area"][stated["parent"].to_numpy() != final.to_numpy()]
    message = (
        "These areas hold people who were counted under another parent. Each is under its latest "
        "parent, so the parents' totals differ from the published ones."
    )
    notes.warn(crossed.unique(), "parents_changed", message)
