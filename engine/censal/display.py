"""How a result shows itself in a notebook: its first rows, its warnings and its main chart."""

from collections.abc import Iterable, Mapping
from html import escape
from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from censal.results import DataWarning

SHOWN_ROWS = 5
MOST_AREAS = 6

_AXES = ("date", "age", "method", "area")
_SERIES = ("area", "method", "variant", "activity", "residence", "sex", "date")
# What a table is mainly about, if it has one of these. Otherwise it is its first figure.
_FIGURES = ("population", "mape", "life_expectancy", "ex", "asfr", "participants", "households")
# Okabe and Ito's colours, which can be told apart without colour vision.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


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

    name = next(name for name in ("summary", "totals", *tables) if name in tables)
    table = tables[name]
    figures = table.select_dtypes("float").columns
    y = next(figure for figure in (*_FIGURES, *figures) if figure in table)
    table = _of_few_areas(table, y, area)
    varied = [key for key in table if table[key].nunique() > 1 and key not in figures]
    x = next((key for key in (*_AXES, *varied) if key in varied), table.columns[0])
    if x == "date" and "age" in varied:
        x = "age"
    keys = [key for key in _SERIES if key in varied and key != x]

    chart = go.Figure(layout={"xaxis_title": x, "yaxis_title": y, "template": "simple_white"})
    chart.update_layout(title=area and escape(area, False))
    chart.update_xaxes(type="date" if x == "date" else "category")
    series = table.groupby(keys, sort=False, dropna=False) if keys else [((y,), table)]
    for (labels, rows), colour in zip(series, cycle(_COLOURS)):
        # Plotly reads a few HTML tags in its labels.
        along, label = (
            rows[x].astype("str").fillna("").map(escape),
            escape(", ".join(map(str, labels)), False),
        )
        own = {"name": label, "legendgroup": label, "marker_color": colour}
        if x not in ("date", "age"):
            chart.add_bar(x=along, y=rows[y], **own)
            continue
        if "lower" in rows and "upper" in rows:
            band = {"x": [*along, *along[::-1]], "y": [*rows["upper"], *rows["lower"][::-1]]}
            look = {"fill": "toself", "fillcolor": colour, "opacity": 0.2, "mode": "none"}
            chart.add_scatter(**band, **look, **own, showlegend=False, hoverinfo="skip")
        chart.add_scatter(x=along, y=rows[y], **own)
    return chart


def _of_few_areas(table: pd.DataFrame, figure: str, area: str | None) -> pd.DataFrame:
    if area is not None and ("area" not in table or not (table["area"] == area).any()):
        raise KeyError(f"The main table has no area {area!r}.")
    if "area" not in table or table["area"].isna().all():
        return table
    highest = table.groupby("area")[figure].max().nlargest(MOST_AREAS).index
    return table[table["area"].isin([area] if area else highest)]
