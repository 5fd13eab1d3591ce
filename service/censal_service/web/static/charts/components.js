// What makes a population change in each period.

import { date, number, t, term } from "../core/language.js";
import { byDate, decimalYear, distinct, groupBy, total } from "../core/rows.js";
import { yearAxis } from "./lines.js";
import { BLUE, GREEN, GREY, INK, ORANGE, axis, tooltips } from "./plot.js";

const PARTS = [
  { column: "births", sign: 1, color: BLUE },
  { column: "deaths", sign: -1, color: ORANGE },
  { column: "net_migration", sign: 1, color: GREEN },
  { column: "net_adjustment", sign: 1, color: GREY },
];

/** One row for each period, with any detail by sex or age added up. */
const periodTotals = (rows) =>
  [...groupBy(rows, (row) => row.date).values()].map((period) => ({
    ...period[0],
    ...Object.fromEntries(PARTS.map(({ column }) => [column, total(period, column)])),
  }));

export const components = {
  name: "components",
  title: () => t("Components of change"),
  table: (result) => result.tablesWith("date", "end_date", "births", "deaths", "net_migration")[0],

  async figure({ result, table, area, choose }) {
    const found = await result.rows(table, { area });
    const series = result.seriesColumn(table);
    const name = choose(series, distinct(found, series));
    const rows = byDate(periodTotals(found.filter((row) => row[series] === name)));
    const x = rows.map((row) => (decimalYear(row.date) + decimalYear(row.end_date)) / 2);
    // Each bar spans its period, so that a short one does not pass for a fall.
    const width = rows.map((row) => 0.85 * (decimalYear(row.end_date) - decimalYear(row.date)));
    const parts = PARTS.filter(({ column }) => rows.some((row) => row[column]));
    const trace = (label, valueOf, style) => ({
      x,
      y: rows.map(valueOf),
      name: label,
      ...tooltips(rows, (row) => [
        `${date(row.date)} – ${date(row.end_date)}`,
        `${label}: ${number(valueOf(row), 0)}`,
      ]),
      ...style,
    });
    const change = (row) => parts.reduce((sum, { column, sign }) => sum + sign * row[column], 0);
    const data = [
      ...parts.map(({ column, sign, color }) =>
        trace(term(column), (row) => sign * row[column], { type: "bar", width, marker: { color } }),
      ),
      trace(t("Net change"), change, { mode: "lines+markers", line: { color: INK } }),
    ];
    const xaxis = yearAxis([...rows, { date: rows.at(-1).end_date }]);
    return { data, layout: { xaxis, yaxis: axis(t("Persons per period")), barmode: "relative" } };
  },
};
