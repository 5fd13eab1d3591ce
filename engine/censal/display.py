"""How a result shows itself in a notebook: its first rows, its warnings and its main chart."""

from collections.abc import Iterable, Mapping
from html import escape
from itertools import cycle, product
from typing import TYPE_CHECKING, Any

import pandas as pd

from censal.errors import suggest

if TYPE_CHECKING:
    from censal.results import DataWarning

SHOWN_ROWS = 5
MOST_AREAS = 6
MOST_LINES = 12

_AXES = ("date", "age", "method", "area")
_SERIES = ("area", "method", "variant", "activity", "residence", "sex", "date")
# What a table is mainly about, if it has one of these. Otherwise it is its first figure.
_FIGURES = """
    population mape life_expectancy ex asfr mean_parity participants households difference
    omission_rate completeness tfr total_fertility_rate
    """.split()  # noqa: SIM905
# Okabe and Ito's colours, which can be told apart without colour vision.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("solid", "dash", "dot")


def as_html(
    tables: Mapping[str, pd.DataFrame], sizes: Mapping[str, int], warnings: Iterable["DataWarning"]
) -> str:
    parts = []
    for warning in warnings:
        areas = ", ".join(warning.areas[:SHOWN_ROWS]) + "…" * (len(warning.areas) > SHOWN_ROWS)
        parts.append(f"<p>⚠ {escape(warning.message)} <em>{escape(areas)}</em></p>")
    for position, (name, table) in enumerate(tables.items()):
        title = f"<summary><b>{escape(name)}</b>: {sizes[name]:,} rows</summary>"
        rows = table.head(SHOWN_ROWS).to_html(index=False, na_rep="")
        parts.append(f"<details{' open' * (position == 0)}>{title}{rows}</details>")
    return "\n".join(parts)


def main_chart(tables: Mapping[str, pd.DataFrame], area: str | None = None) -> Any:
    """A plotly figure of the main table's main figure, for `area` or the few with the highest."""
    from plotly import graph_objects as go  # It is slow to import, and seldom needed.

    table, title = _main_table(tables), None
    figures = table.select_dtypes("float").columns
    y = next(figure for figure in (*_FIGURES, *figures) if figure in table)
    if area is not None:
        table = _rows_of(str(area), table, tables, y)
        title = _area_labels(table).iloc[0]
    x, keys = _axis_and_series(table, figures)
    if "area" in (x, *keys):
        others = [key for key in keys if key != "area"]
        lines = len(table[others].drop_duplicates()) if others and x in ("date", "age") else 1
        highest = table.groupby("area")[y].max().sort_values(ascending=False).index
        if len(highest) > (most := min(MOST_AREAS, max(1, MOST_LINES // lines))):
            table = table[table["area"].isin(highest[:most])]
            title = f"The highest {most} of {len(highest):,} areas"
        table = table.assign(area=_area_labels(table))

    chart = go.Figure(layout={"xaxis_title": x, "yaxis_title": y, "template": "simple_white"})
    chart.update_layout(title=title and _as_text(title), showlegend=bool(keys))
    chart.update_xaxes(type="date" if x == "date" else "category")
    series = table.groupby(keys, sort=False, dropna=False) if keys else [((y,), table)]
    for (labels, rows), (dash, colour) in zip(series, cycle(product(_DASHES, _COLOURS))):
        along = [*map(_as_text, rows[x])] if x else [y]
        label = ", ".join(map(_as_text, labels))
        own = {"name": label, "legendgroup": label, "marker_color": colour}
        if x not in ("date", "age"):
            chart.add_bar(x=along, y=rows[y], **own)
            continue
        if "lower" in rows and "upper" in rows:
            band = {"x": [*along, *along[::-1]], "y": [*rows["upper"], *rows["lower"][::-1]]}
            look = {"fill": "toself", "fillcolor": colour, "opacity": 0.2, "mode": "none"}
            chart.add_scatter(**band, **look, **own, showlegend=False, hoverinfo="skip")
        chart.add_scatter(x=along, y=rows[y], line_dash=dash, **own)
    return chart


def _main_table(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A table of indicators may have a single row, where the one by age has a curve."""
    name = next(name for name in ("summary", "totals", *tables) if name in tables)
    if name == "indicators":
        name = next((curves for curves in ("ratios", "by_age") if curves in tables), name)
    return tables[name]


def _rows_of(
    area: str, main: pd.DataFrame, tables: Mapping[str, pd.DataFrame], figure: str
) -> pd.DataFrame:
    """The rows of the area with this code; or else with this name; or else of this parent."""
    known: list[str] = []
    for is_parent, column in ((False, "area"), (False, "name"), (True, "area")):
        rows = tables.get("parents", main) if is_parent else main  # A run fetches it only now.
        if column not in rows or figure not in rows:
            continue
        own = rows[rows[column] == area]
        if own.empty:
            known += rows[column].dropna().unique().tolist()
        elif "area" in own and own["area"].nunique() > 1:
            codes = ", ".join(own["area"].unique())
            raise KeyError(f"Several areas are called {area!r}. Give one's code: {codes}.")
        else:
            return own
    raise KeyError(f"The main table has no area {area!r}.{suggest(area, known)}")


def _axis_and_series(table: pd.DataFrame, figures: pd.Index) -> tuple[str | None, list[str]]:
    """The column that goes along the chart, and those that tell its lines apart."""
    varied = [str(k) for k in table if k not in figures and table[k].nunique(dropna=False) > 1]
    axes = ("age", *_AXES) if "date" in varied else _AXES
    x = next((key for key in (*axes, *varied) if key in varied), None)
    x = x or next((key for key in _AXES if key in table), None)
    keys = [key for key in _SERIES if key in varied and key != x]
    for key in varied:  # A user's own keys are known only by telling rows apart.
        if key not in (x, *keys) and _repeats(table, [x, *keys, key]) < _repeats(table, [x, *keys]):
            keys.append(key)
    return x, keys


def _repeats(table: pd.DataFrame, keys: list[Any]) -> int:
    return int(table.duplicated(keys).sum())


def _area_labels(table: pd.DataFrame) -> pd.Series:
    codes = table["area"].astype("str")
    if "name" not in table:
        return codes
    names = table["name"].astype("str").groupby(codes).transform("last")
    return (names + " (" + codes + ")").where(names.notna() & (names != codes), codes)


def _as_text(label: Any) -> str:
    """Plotly reads a few HTML tags in its labels."""
    return "all" if pd.isna(label) else escape(str(label), quote=False)
