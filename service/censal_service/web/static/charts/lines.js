// Parts that the charts over time share.

import { t } from "../core/language.js";
import { decimalYear } from "../core/rows.js";
import { axis } from "./plot.js";

export const yearsOf = (rows) => rows.map((row) => decimalYear(row.date));

export function yearAxis(rows, title = t("Year")) {
  const years = yearsOf(rows);
  const [first, last] = [Math.min(...years), Math.max(...years)];
  // A brief span is widened to whole years, so that it has a tick at each end.
  const brief = { dtick: 1, range: [Math.floor(first) - 0.1, Math.ceil(last) + 0.1] };
  return axis(title, {
    tickformat: "d",
    showgrid: false,
    ticks: "outside",
    ...(last - first < 6 && brief),
  });
}

/** The shaded band between two bounds. */
export const band = (x, lower, upper, colour, name) => ({
  x: [...x, ...x.toReversed()],
  y: [...upper, ...lower.toReversed()],
  name,
  showlegend: Boolean(name),
  legendrank: 2000,
  mode: "lines",
  line: { width: 0 },
  fill: "toself",
  fillcolor: `${colour}26`,
  hoverinfo: "skip",
});
