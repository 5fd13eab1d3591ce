// How wrong each method was.

import { number, percent, t, term, termOrText } from "../core/language.js";
import { areaLabel } from "../core/rows.js";
import { BLUE, LEGEND, ORANGE, SKY, axis, logAxis, plain, tooltips } from "./plot.js";

// Browsers draw more points than this slowly, and the cloud looks the same.
const MOST_POINTS = 4_000;
// An error cannot be under −100%. A few far above +100% would flatten all the others.
const LARGEST_ERROR = 100;

const summaryTable = (result) => result.has("summary", "method", "mape") && "summary";

export async function ranked(result, measure = "mape") {
  const rows = (await result.rows("summary")).filter((row) => row[measure] != null);
  return rows.toSorted((a, b) => Math.abs(a[measure]) - Math.abs(b[measure]));
}

const bars = (rows) => ({ type: "bar", orientation: "h", y: rows.map((_, index) => index) });

const methodAxis = (rows) =>
  axis("", {
    tickvals: rows.map((_, index) => index),
    ticktext: rows.map((row) => plain(termOrText(row.method))),
    range: [rows.length - 0.5, -0.5],
    showgrid: false,
    zeroline: false,
    ticklabelstandoff: 6,
  });

export const ranking = {
  name: "ranking",
  title: () => t("Methods, from least to most error"),
  table: summaryTable,
  allAreas: true,

  async figure({ result, choose }) {
    const measure = choose("measure", ["mape", "medape", "wmape", "malpe"], { label: term });
    const rows = await ranked(result, measure);
    // Errors of a year or two ahead differ only in their second decimal.
    const decimals = rows.every((row) => Math.abs(row[measure]) < 5) ? 2 : 1;
    const trace = {
      ...bars(rows),
      x: rows.map((row) => row[measure]),
      text: rows.map((row) => number(row[measure], decimals)),
      textposition: "auto",
      textangle: 0,
      marker: { color: rows.map((_, index) => (index ? SKY : BLUE)) },
      ...tooltips(rows, (row) => [termOrText(row.method), percent(row[measure])]),
    };
    const layout = { xaxis: axis(term(measure)), yaxis: methodAxis(rows), bargap: 0.25 };
    return { data: [trace], layout, bars: rows.length };
  },
};

export const grades = {
  name: "grades",
  title: () => t("Good, acceptable and poor projections"),
  table: summaryTable,
  allAreas: true,

  async figure({ result }) {
    const rows = await ranked(result);
    const grade = (name, color, shareOf) => ({
      ...bars(rows),
      x: rows.map(shareOf),
      name,
      marker: { color, line: { color: "white", width: 1 } },
      ...tooltips(rows, (row) => [termOrText(row.method), `${name}: ${percent(shareOf(row))}`]),
    });
    const data = [
      grade(t("Good (to 5%)"), BLUE, (row) => 100 - row.pct_over_5),
      grade(t("Acceptable (to 10%)"), SKY, (row) => row.pct_over_5 - row.pct_over_10),
      grade(term("poor"), ORANGE, (row) => row.pct_over_10),
    ];
    const xaxis = axis(t("Projections (%)"), { range: [0, 100] });
    const legend = { ...LEGEND, x: 1, xanchor: "right" };
    const layout = { xaxis, yaxis: methodAxis(rows), legend, barmode: "stack", bargap: 0.25 };
    return { data, layout, bars: rows.length + 2 };
  },
};

export const errorBySize = {
  name: "error-by-size",
  title: () => t("Error against size of area"),
  table: (result) =>
    summaryTable(result) &&
    ["errors_in_total", "errors"].find((name) => result.has(name, "observed", "percent_error")),
  allAreas: true,
  wide: true,

  async figure({ result, table, choose }) {
    const method = choose(
      "method",
      (await ranked(result)).map((row) => row.method),
    );
    const scored = (await result.rows(table, { method })).filter(
      (row) => row.percent_error != null,
    );
    const stride = Math.ceil(scored.length / MOST_POINTS);
    const rows = scored.filter((_, index) => index % stride === 0);
    const beyond = scored.filter((row) => row.percent_error > LARGEST_ERROR).length;
    const range =
      beyond && beyond < scored.length / 10 ? [-LARGEST_ERROR, LARGEST_ERROR] : undefined;
    const grade = (name, color, symbol) => {
      const graded = rows.filter((row) => row.grade === name);
      return {
        x: graded.map((row) => row.observed),
        y: graded.map((row) => row.percent_error),
        name: term(name),
        mode: "markers",
        marker: { color, symbol, size: rows.length > 300 ? 5 : 10, opacity: 0.8 },
        ...tooltips(graded, (row) => [
          areaLabel(row),
          number(row.observed, 0),
          percent(row.percent_error, "exceptZero"),
        ]),
      };
    };
    return {
      data: [
        grade("good", BLUE, "circle"),
        grade("acceptable", SKY, "square"),
        grade("poor", ORANGE, "diamond"),
      ],
      layout: {
        xaxis: logAxis(t("Persons counted")),
        yaxis: axis(t("Error (%)"), { range, rangemode: "tozero" }),
        showlegend: true,
      },
      note: [
        stride > 1 && t("One point in every {count} is drawn.", { count: stride }),
        range && t("Errors above the top of the chart: {count}.", { count: beyond }),
      ]
        .filter(Boolean)
        .join(" "),
    };
  },
};
