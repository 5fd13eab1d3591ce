// An area's censuses, its projection with the interval, and the rival projections.

import { date, number, t, term, termOrText } from "../core/language.js";
import { addUp, byDate, distinct } from "../core/rows.js";
import { band, yearAxis, yearsOf } from "./lines.js";
import { BLUE, INK, axis, lineStyle, logAxis, plain, tooltips } from "./plot.js";

/** The table that gives each area's total by date. The age tools may give only some ages. */
export const totalsTable = (result) =>
  !result.run.analysis.startsWith("ages/") &&
  ["totals", "population"].find((name) => result.has(name, "date", "population"));

export const area = {
  name: "area",
  title: () => t("Population over time"),
  table: totalsTable,
  wide: true,

  async figure({ result, table, area, choose }) {
    const column = result.seriesColumn(table);
    const [found, censuses, request] = await Promise.all([
      result.rows(table, { area }),
      result.censuses(area),
      result.request(),
    ]);
    const rows = byDate(addUp(found, [column, "date"]));
    const names = distinct(found, column);
    const main = choose(column, names);
    const scale = choose("scale", ["arithmetic", "semi_logarithmic"]);
    const projections = [main, ...names.filter((name) => name !== main)].map((name) => ({
      name: name ? termOrText(name) : t("Projection"),
      rows: rows.filter((row) => row[column] === name),
    }));
    const data = [
      ...interval(projections[0].rows, censuses, request?.interval),
      ...projections.map((projection, index) => line(projection, index, censuses)).reverse(),
      ...adjustedPoints(projections[0].rows),
      censusPoints(censuses),
    ];
    const yaxis = (scale === "arithmetic" ? axis : logAxis)(t("Persons"));
    return { data, layout: { xaxis: yearAxis([...censuses, ...rows]), yaxis, showlegend: true } };
  },
};

/** A projection's line starts at the last census before it, and passes through any later one. */
function joined(rows, censuses) {
  const start = censuses.findLast((census) => census.date <= rows[0].date) ?? rows[0];
  const isPassed = (census) =>
    census.date >= start.date &&
    census.date < rows.at(-1).date &&
    !rows.some((row) => row.date === census.date);
  return byDate([...censuses.filter(isPassed), ...rows]);
}

function interval(rows, censuses, level) {
  if (!rows.some((row) => row.lower != null)) return [];
  const points = joined(rows, censuses);
  const bound = (side) => points.map((row) => row[side] ?? row.population);
  const name = level ? t("{level}% interval", { level: 100 * level }) : term("interval");
  return [band(yearsOf(points), bound("lower"), bound("upper"), BLUE, name)];
}

function line({ name, rows }, index, censuses) {
  const points = joined(rows, censuses);
  return {
    x: yearsOf(points),
    y: points.map((row) => row.population),
    name: plain(name),
    legendrank: index + 2,
    mode: (index === 0 && rows.length < 30) || points.length === 1 ? "lines+markers" : "lines",
    line: { ...lineStyle(index), width: index ? 1.75 : 3 },
    marker: { size: 7 },
    ...tooltips(points, (row) => [
      name,
      `${date(row.date)}: ${number(row.population, 0)}`,
      row.lower != null && `${number(row.lower, 0)} – ${number(row.upper, 0)}`,
      row.fallback && `${term("fallback")}: ${termOrText(row.fallback)}`,
    ]),
  };
}

const points = (rows, name, marker) => ({
  x: yearsOf(rows),
  y: rows.map((row) => row.population),
  name,
  mode: "markers",
  marker,
  ...tooltips(rows, (row) => [name, `${date(row.date)}: ${number(row.population, 0)}`]),
});

const censusPoints = (censuses) => ({
  ...points(censuses, t("Census"), { color: INK, size: 10, line: { color: "white", width: 1.5 } }),
  legendrank: 1,
});

function adjustedPoints(rows) {
  const adjusted = rows.filter((row) => row.adjustment && row.adjustment !== "absorbed");
  const marker = { color: INK, size: 14, symbol: "diamond-open", line: { width: 2 } };
  return adjusted.length ? [points(adjusted, t("Adjusted"), marker)] : [];
}
