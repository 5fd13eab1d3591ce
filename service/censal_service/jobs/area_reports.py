"""Gather what an area's report says, from a run and the runs that were derived from it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import pandas as pd

from censal_service.analyses import all_analyses
from censal_service.files.area_report.material import Material, Record, start_of
from censal_service.jobs.places import Place, RunFigures, add_up, for_all
from censal_service.problems import ConflictError
from censal_service.store.database import Scope
from censal_service.store.runs import Runs
from censal_service.store.schema import Run, now

_DERIVED = ("projections/households", "projections/participation")
_MOST_DERIVED = 8
_MOST_LISTED = 15
_PERSONS = ["population"]
_CELLS = ["date", "sex", "age"]
_FLOWS = ["births", "deaths", "net_migration", "net_adjustment"]
_ASSUMED = [
    *("life_expectancy_female", "life_expectancy_male", "tfr"),
    *("female_life_expectancy", "male_life_expectancy", "total_fertility_rate"),
]


@dataclass(frozen=True)
class Access:
    """What a reader may see beside a run's own tables."""

    request: bool = True
    censuses: bool = True
    related: datetime | None = field(default_factory=now)  # runs that were made before this
    chain: Sequence[str] = ()  # and these, which a schedule made together with it


def gather(
    scope: Scope, run: Run, area: str | None, series: Mapping[str, str], access: Access
) -> Material:
    figures, derived = _projection_and_derived(scope, run, series, access)
    family, table = figures.family, figures.main_table
    refusal = ConflictError("This run has no population by date, and so it has no report.")
    if table not in ("totals", "population") or run.analysis.startswith("ages/"):
        raise refusal
    place = family.place(area)
    path = figures.figures(place, [str(table), "parents"], ["date"], _PERSONS)
    if path.empty:
        raise refusal
    counted = figures.given("population", place.areas) if access.censuses else iter(())
    counts = for_all(counted, place.areas, _CELLS, _PERSONS)
    censuses = add_up([counts], ["date"], _PERSONS)
    start, end = start_of(censuses, path)["date"], path["date"].iloc[-1]
    parent = family.parents.get(place.code or "")
    material = Material(
        code=place.code,
        name=family.names.get(place.code or ""),
        parent=family.names.get(parent or "", parent),
        area_count=len(place.areas),
        censuses=censuses,
        path=path,
        interval=figures.request.get("interval"),
        ages=_ages(figures, place, counts, start, end),
        components=figures.figures(place, ["components"], ["date", "end_date"], _FLOWS),
        peers=_peers(figures, place, start, end, access),
        run=_origin(figures.run),
        series=figures.series,
        assumes=_assumes(figures),
        assumptions=figures.own(place, "assumptions", "indicators").filter(["date", *_ASSUMED]),
        evidence=figures.figures(place, ["evidence"], ["date", "source"], ["contribution"]),
        sources=_sources(figures, derived) if access.request else [],
        adjustments=_adjustments(figures, place) if access.request else [],
        warnings=[
            *_warnings(figures, place),
            *(w for one in derived for w in _warnings(one, place, one.run.analysis)),
        ],
    )
    return _with_needs(material, derived, place)


def _projection_and_derived(
    scope: Scope, run: Run, series: Mapping[str, str], access: Access
) -> tuple[RunFigures, list[RunFigures]]:
    """The report of households or pupils is that of the projection that they came from."""
    runs, derived = Runs(scope), []
    source = run.inputs.get("projected", {}).get("run")
    if access.related and run.analysis in _DERIVED and source:
        run, derived = runs.get(source), [run]
    figures = RunFigures(scope, run, series)
    if access.related:
        derived += [
            one
            for one in runs.readers_of(run, _DERIVED, _MOST_DERIVED)
            if one.inputs["projected"].get("run") == run.id
            and (one.created_at <= access.related or one.id in access.chain)
        ]
    newest = {one.id: RunFigures(scope, one, figures.series) for one in derived}
    return figures, [one for one in newest.values() if one.has_series]


def _with_needs(material: Material, derived: Sequence[RunFigures], place: Place) -> Material:
    """The newest run that has the place gives its households, and likewise each activity."""
    activities: dict[object, pd.DataFrame] = {}
    for one in derived:
        homes = one.figures(place, ["households"], ["date"], ["households"])
        if material.households.empty and len(homes):
            built = one.figures(place, ["dwellings"], ["date"], ["new_dwellings"])
            material = replace(material, households=homes, dwellings=built)
        groups = one.figures(place, ["participants"], ["activity", "date"], ["participants"])
        for activity, rows in groups.groupby("activity"):
            activities.setdefault(activity, rows)
    return replace(material, participants=pd.concat([pd.DataFrame(), *activities.values()]))


def _ages(
    figures: RunFigures, place: Place, counts: pd.DataFrame, start: str, end: str
) -> pd.DataFrame:
    projected = figures.figures(place, ["population", "parents_by_age"], _CELLS, _PERSONS)
    without_ages = counts["date"].isin(counts["date"][counts["age"] == ""])
    counts = counts[~without_ages & (counts["date"] <= start)]
    if projected.empty:
        return counts[counts["date"] == counts["date"].max()]
    first = projected[projected["date"] == max(start, projected["date"].min())]
    if len(counts) and start not in set(projected["date"]):
        first = counts[counts["date"] == counts["date"].max()]
    last = projected[projected["date"] == end]
    return pd.concat([first[first["date"] != end], last])


def _peers(figures: RunFigures, place: Place, start: str, end: str, access: Access) -> pd.DataFrame:
    family = figures.family
    is_parent = len(place.areas) > 1
    holder = place.code if is_parent else family.parents.get(place.code or "")
    # Each area counts towards the peer that it lies in.
    peer_of = {
        area: member
        for area in family.areas
        for member in family.lineage(area)
        if family.parents.get(member) == holder
    }

    def sums(frames: Iterator[pd.DataFrame], date: str) -> pd.Series:
        totals = add_up((rows[rows["date"] == date] for rows in frames), ["area"], _PERSONS)
        by_area = totals.set_index("area")["population"].astype(float).reindex(list(peer_of))
        return by_area.groupby(list(peer_of.values())).sum(skipna=False)

    def projected(date: str) -> pd.Series:
        table = str(figures.main_table)
        return sums(figures.by_area(table, peer_of, ["date"], _PERSONS, date=[date]), date)

    if len(peer_of) < 2:
        return pd.DataFrame(columns=["area", "name", "before", "after"])
    before = projected(start)
    if access.censuses:
        before = before.fillna(sums(figures.given("population", peer_of), start))
    peers = pd.DataFrame({"before": before, "after": projected(end)}).rename_axis("area")
    return peers.assign(name=[family.names.get(a, a) for a in peers.index]).reset_index()


def _sources(figures: RunFigures, derived: Sequence[RunFigures]) -> list[Record]:
    """The projection's inputs, and then what each derived run was given besides."""
    sources = dict(figures.run.inputs)
    for one in derived:
        for name, source in one.run.inputs.items():
            if name not in ("projected", "population"):
                sources.setdefault(f"{one.run.analysis}.{name}", source)
    return [{"name": name, **source} for name, source in sources.items()]


def _origin(run: Run) -> Record:
    finished = (run.finished_at or run.created_at).date().isoformat()
    return {n: getattr(run, n) for n in ("id", "analysis", "engine_version")} | {
        "finished": finished
    }


def _assumes(figures: RunFigures) -> str | None:
    methods = all_analyses()[figures.run.analysis].methods
    return next((m.assumes for m in methods if m.name == figures.series.get("method")), None)


def _adjustments(figures: RunFigures, place: Place) -> list[Record]:
    family = figures.family
    rows: list[Record] = []
    for frame in figures.given("adjustments", family.holding(place)):
        given = frame.reindex(columns=["area", "date", "kind", "value", "reason"]).astype(object)
        for row in given.where(given.notna(), None).to_dict("records"):
            rows.append(row | {"name": family.names.get(row["area"], row["area"])})
    return rows[:_MOST_LISTED]


def _warnings(figures: RunFigures, place: Place, of: str | None = None) -> list[Record]:
    """Those about the place, about any area in it, or about none in particular."""
    family, found = figures.family, figures.warned_areas()
    concerned = {"", *family.holding(place)}
    warnings: list[Record] = []
    for (code, message), areas in found.items():
        if own := sorted(areas & concerned):
            singled_out = 1 < len(place.areas) != len(own)
            names = [family.names.get(area, area) for area in own if area and singled_out]
            warnings.append({"code": code, "message": message, "names": names, "of": of})
    return warnings
