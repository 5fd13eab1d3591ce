// Every chart. A run gets those whose columns it has, so a new analysis needs no chart of its own.
//
// A chart has a `name` for its address and a `title()`. Its `table(result, area)` names the table
// that it would draw, if any. Its `figure({result, table, area, choose})` gives Plotly's `data`
// and `layout`; each call of `choose` there offers the user a control, and gives its value.
// A figure that Plotly does not draw gives `draw(element)` and `picture(title, width, height)`.

import { area } from "./area.js";
import { errorBySize, grades, ranking } from "./backtest.js";
import { components } from "./components.js";
import { map } from "./map.js";
import { schedule, trend } from "./measures.js";
import { pyramid, variants } from "./pyramids.js";

const CHARTS = [
  ...[map, area, pyramid, components, variants],
  ...[ranking, grades, errorBySize, schedule, trend],
];
const AREA_TABLES = ["totals", "population", "indicators", "households", "participants"];

/** A run's areas, the one to show (`wanted`, or else the first), and its charts with their tables. */
export async function chartsOf(result, wanted) {
  const withAreas = result.has("summary", "mape") ? [] : result.tablesWith("area");
  const listing = AREA_TABLES.find((name) => withAreas.includes(name)) ?? withAreas[0];
  const areas = await result.areas(listing);
  const shown = wanted ?? areas[0]?.area;
  const tables = await Promise.all(CHARTS.map((chart) => chart.table(result, areas[0]?.area)));
  const charts = CHARTS.map((chart, index) => ({ ...chart, table: tables[index] }));
  return { areas, area: shown, charts: charts.filter((chart) => chart.table) };
}
