"""The report's findings in plain words. A section that has nothing to say is None."""

import math
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from censal.vocabulary.ages import AgeGroup
from censal_service.files.area_report import drawings
from censal_service.files.area_report.material import Material, Record
from censal_service.languages import Language

Section = dict[str, Any] | None

_MOST_DATES = 6
_MOST_PEERS = 11
_STEADY = 0.005  # a smaller change, as a share, is not called growth or decline
_FLOWS = ("births", "deaths", "net_migration")


def year(row: Record) -> str:
    return row["date"][:4]


def _change(before: float, after: float, say: Language) -> str:
    return say.percent(100 * (after / before - 1), signed=True) if before > 0 else ""


def _some(rows: pd.DataFrame) -> pd.DataFrame:
    """The first date and the last, with round years between them if all will not fit."""
    years = rows["date"].str[:4].astype(int)
    is_end = rows["date"].isin([rows["date"].min(), rows["date"].max()])
    is_between = ~years.isin(years[is_end])
    thinned = (
        rows[is_end | (is_between & (years % step == 0))] for step in (1, 5, 10, 20, 50, 100)
    )
    kept = chain([rows], thinned)
    return next((some for some in kept if some["date"].nunique() <= _MOST_DATES), rows[is_end])


def _labeller(dates: Iterable[str], say: Language) -> Callable[[str], str]:
    """A year stands for a date, unless two of the dates share one."""
    distinct = set(dates)
    return say.date if len({d[:4] for d in distinct}) < len(distinct) else lambda date: date[:4]


def size(material: Material, name: str, say: Language) -> Section:
    start, end, censuses = material.start, material.end, material.censuses
    path = material.path[material.path["date"] > start["date"]]
    path = pd.concat([pd.DataFrame([start]), path]).reindex(
        columns=["date", "population", "lower", "upper"]
    )
    has_band = bool(path["lower"].notna().iloc[-1])
    path = path.assign(
        **{side: path[side].fillna(path["population"]) for side in ("lower", "upper")}
    )
    difference = end["population"] - start["population"]
    words = {"area": name, "year": year(end), "base": year(start)}
    words |= {"count": say.number(end["population"]), "change": say.number(abs(difference))}
    sentences = [say.t("{area} is expected to have {count} people in {year}.", **words)]
    if abs(difference) > _STEADY * start["population"]:
        more = say.t("That is {change} more than in {base}.", **words)
        sentences += [
            more if difference > 0 else say.t("That is {change} fewer than in {base}.", **words)
        ]
    elif len(path) > 1:
        sentences += [say.t("That is about as many as in {base}.", **words)]
    cards = [(say.date(start["date"]), say.number(start["population"]))] if len(path) > 1 else []
    cards += [(say.date(end["date"]), words["count"])]
    if len(path) > 1 and start["population"] > 0:
        cards += [(say.term("change"), _change(start["population"], end["population"], say))]
    columns = ["population", *(("lower", "upper") if has_band else ())]
    shown = _some(path)
    label = _labeller(shown["date"], say)
    return {
        "cards": cards,
        "sentences": sentences,
        "certainty": _certainty(material, has_band, say),
        "drawing": drawings.over_time(censuses, path, say),
        "has_band": has_band,
        "head": [say.t("Year"), *map(say.term, columns)],
        "rows": [
            [label(row["date"]), *(say.number(row[column]) for column in columns)]
            for row in shown.to_dict("records")
        ],
    }


def _certainty(material: Material, has_band: bool, say: Language) -> str:
    if not has_band:
        return say.t("No range of error was computed. The further ahead, the less sure the figure.")
    words = {side: say.number(material.end[side]) for side in ("lower", "upper")}
    if material.interval is None:
        return say.t("The figure is likely to lie between {lower} and {upper}.", **words)
    return say.t(
        "The figure should lie between {lower} and {upper} in {level} cases out of 100.",
        level=say.number(100 * material.interval),
        **words,
    )


def ages(material: Material, say: Language) -> Section:
    cells = material.ages[~material.ages["age"].isin(["", "unknown"])]
    if cells.empty:
        return None
    dated = [(str(date)[:4], rows) for date, rows in cells.groupby("date")]
    by_sex = [(when, rows) for when, rows in dated if set(rows["sex"]) == {"female", "male"}]
    drawn = drawings.pyramids([rows for _, rows in by_sex], say) if by_sex else []
    pyramids = [(when, drawing) for (when, _), drawing in zip(by_sex, drawn, strict=True)]
    return {"pyramids": pyramids} | _stages_of_life(dated, say)


def _stages_of_life(dated: list[tuple[str, pd.DataFrame]], say: Language) -> dict[str, Any]:
    """Children, workers and the old, divided as near to 15 and 65 as the age groups allow."""
    starts = [rows["age"].map(lambda age: AgeGroup.of(age).start) for _, rows in dated]
    shared = sorted(set.intersection(*map(set, starts)) - {0})
    grown, old = (min(shared, key=lambda age: abs(age - usual), default=0) for usual in (15, 65))
    if abs(grown - 15) > 5 or abs(old - 65) > 5:
        return {}
    counts = np.array(
        [
            np.bincount(np.digitize(first, [grown, old]), rows["population"], minlength=3)
            for first, (_, rows) in zip(starts, dated, strict=True)
        ]
    )
    shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-9)
    labels = [
        say.t("Children (0 to {last})", last=grown - 1),
        say.t("Working ages ({first} to {last})", first=grown, last=old - 1),
        say.t("Older people ({first} and over)", first=old),
    ]
    rows = [
        [
            label,
            *(
                f"{say.number(n)} ({say.percent(s, decimals=0)})"
                for n, s in zip(own, share, strict=True)
            ),
        ]
        + ([_change(own[0], own[-1], say)] if len(dated) > 1 else [])
        for label, own, share in zip(labels, counts.T, shares.T, strict=True)
    ]
    sentences = [
        say.t(
            "In {year}, per 100 of working age: {children} children and {old} older people.",
            year=when,
            children=say.number(100 * young / workers),
            old=say.number(100 * elderly / workers),
        )
        for (when, _), (young, workers, elderly) in zip(dated, counts, strict=True)
        if workers > 0
    ]
    head = ["", *(when for when, _ in dated), *([say.term("change")] if len(dated) > 1 else [])]
    return {"head": head, "rows": rows, "sentences": sentences}


def flows(material: Material, say: Language) -> Section:
    periods = material.components.reindex(columns=["date", "end_date", *_FLOWS, "net_adjustment"])
    periods = periods[periods["end_date"] > material.start["date"]]
    if periods.empty or periods[list(_FLOWS)].isna().any(axis=None):
        return None
    sums = periods.drop(columns=["date", "end_date"]).sum()
    words = {"first": periods["date"].min()[:4], "last": periods["end_date"].max()[:4]}
    words |= {column: say.number(abs(sums[column])) for column in sums.index}
    sentences = [
        say.t("From {first} to {last}, {births} births and {deaths} deaths are expected.", **words)
    ]
    if round(sums["net_migration"]) > 0:
        sentences += [say.t("{net_migration} more people arrive than leave.", **words)]
    elif round(sums["net_migration"]) < 0:
        sentences += [say.t("{net_migration} more people leave than arrive.", **words)]
    # Rounding alone may add a person in each period, which is no news.
    if abs(adjustment := sums["net_adjustment"]) > len(periods):
        change = say.number(adjustment, signed=True)
        sentences += [say.t("Controls, adjustments and rounding add {change}.", change=change)]
    return {"sentences": sentences, "drawing": drawings.flows(periods, _FLOWS, say)}


def needs(material: Material, say: Language) -> Section:
    """Households, dwellings, and pupils or other groups, at the same few dates."""
    lines = []
    if len(material.households):
        lines += [(say.term("households"), material.households, "households")]
    if len(material.participants):
        groups = material.participants.groupby("activity", sort=False)
        lines += [(say.term_or_text(str(name)), rows, "participants") for name, rows in groups]
    if not lines:
        return None
    dates = sorted(set(_some(pd.concat([rows for _, rows, _ in lines]))["date"]))
    table = []
    for label, rows, column in lines:
        counts = rows.set_index("date")[column].reindex(dates)
        cells = ["" if math.isnan(count) else say.number(count) for count in counts]
        table += [[label, *cells, _change(rows[column].iloc[0], rows[column].iloc[-1], say)]]
    sentences = []
    if len(material.dwellings) and material.dwellings["new_dwellings"].sum() < 0.5:
        sentences += [say.t("The homes that there are will be enough in number.")]
    elif len(material.dwellings):
        sentences += [
            say.t(
                "From {first} to {last}, {count} new homes are needed, replacements included.",
                first=material.households["date"].min()[:4],
                last=material.dwellings["date"].max()[:4],
                count=say.number(material.dwellings["new_dwellings"].sum()),
            )
        ]
    head = ["", *map(_labeller(dates, say), dates), say.term("change")]
    return {"sentences": sentences, "head": head, "rows": table}


def peers(material: Material, name: str, say: Language) -> Section:
    rows = material.peers[material.peers["before"] > 0].dropna(subset="after")
    if len(rows) < 2:
        return None
    rows = rows.assign(change=100 * (rows["after"] / rows["before"] - 1))
    rows = rows.sort_values(["change", "area"], ascending=[False, True], ignore_index=True)
    words = {"area": name, "count": say.number(len(rows)), "year": year(material.end)}
    sentences = [
        say.t(
            "Areas that grow: {growing} of {count}.",
            growing=say.number((rows["change"] > 0).sum()),
            **words,
        )
    ]
    own = rows.index[rows["area"] == material.code]
    for at in own:
        ranks = {key: 1 + (rows[key] > rows[key][at]).sum() for key in ("change", "after")}
        sentences += [
            say.t(
                "{area} is number {change} in growth, and number {after} in size in {year}.",
                **words,
                **ranks,
            )
        ]
    if len(rows) > _MOST_PEERS:
        # The two ends of the ranking, and the area's neighbours in it.
        near = [at + step for at in own for step in range(-2, 3)]
        ends = (_MOST_PEERS - len(near)) // 2
        rows = rows[rows.index.isin([*range(ends), *near, *rows.index[-ends:]])]
    bars = drawings.ranking(rows["change"].to_numpy())
    listed = [
        {
            "rank": say.number(rank + 1),
            "name": row["name"],
            "population": say.number(row["after"]),
            "change": say.percent(row["change"], signed=True),
            "bar": bar,
            "is_own": row["area"] == material.code,
            "follows_gap": rank > 0 and rank - 1 not in rows.index,
        }
        for rank, row, bar in zip(rows.index, rows.to_dict("records"), bars, strict=True)
    ]
    return {
        "sentences": sentences,
        "rows": listed,
        "since": year(material.start),
        "year": words["year"],
    }


def evidence(material: Material, say: Language) -> Section:
    """What each kind of evidence adds to the change, where more than one does."""
    rows = material.evidence[material.evidence["date"] == material.end["date"]]
    rows = rows[rows["contribution"].abs() >= 0.5]
    plain = {
        "trend": say.t("The trend of the censuses"),
        "cohorts": say.t("The ages of its people"),
    }
    table = [
        [plain.get(source) or say.term(source), say.number(persons, signed=True)]
        for source, persons in rows[["source", "contribution"]].to_numpy()
    ]
    head = [say.t("What the change comes from"), say.t("Persons")]
    return {"head": head, "rows": table} if len(table) > 1 else None


def assumptions(material: Material, say: Language) -> Section:
    if material.assumptions.empty:
        return None
    rows = _some(material.assumptions).set_index("date").dropna(axis="columns")
    table = [
        [say.term(column), *(say.number(value, 2 if value < 15 else 1) for value in rows[column])]
        for column in rows.columns
    ]
    return {"head": ["", *(date[:4] for date in rows.index)], "rows": table} if table else None
