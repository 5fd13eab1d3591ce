// Any measure over time or by age: fertility's trends and schedules, life tables, and the rest.

import { date, number, t, term, termOrText } from "../core/language.js";
import { ageGroup, byDate, datesOf, distinct, groupBy } from "../core/rows.js";
import { band, yearAxis, yearsOf } from "./lines.js";
import { axis, colour, lineStyle, logAxis, plain, tooltips } from "./plot.js";

const FIRST_CHOICES = [
  "total_fertility_rate",
  "tfr",
  "asfr",
  "life_expectancy",
  "mx",
  "completed_fertility",
  "period_total_fertility_rate",
  "mean_parity",
  "mape",
  "age_ratio",
];
const NOT_SERIES = ["area", "name", "parent", "date", "end_date", "age"];
const TREND_TABLES = ["indicators", "cohorts", "totals", "households", "participants"];
const MOST_DATES = 6;

function chooseMeasure(rows, choose) {
  const isMeasure = (column) =>
    !/(^|_)(lower|upper|standard_error)$/.test(column) &&
    rows.some((row) => typeof row[column] === "number");
  const measures = Object.keys(rows[0] ?? {}).filter(isMeasure);
  const initial = FIRST_CHOICES.find((name) => measures.includes(name));
  return choose("measure", measures, { initial, label: term });
}

/** The keys that tell lines apart, such as `sex` or a user's `schooling`. Keys precede numbers. */
function seriesKeys(rows) {
  const columns = Object.keys(rows[0] ?? {});
  const firstMeasure = columns.findIndex((column) =>
    rows.some((row) => ["number", "boolean"].includes(typeof row[column])),
  );
  return columns.slice(0, firstMeasure).filter((column) => !NOT_SERIES.includes(column));
}

/** A line for each series, with the band of its interval if it has one. */
function lines(rows, measure, keys, xOf, placeOf) {
  const varying = keys.filter((key) => rows.some((row) => row[key] !== rows[0][key]));
  const label = (key, value) => {
    if (key === "date") return date(value);
    return typeof value === "number" ? `${term(key)}: ${value}` : termOrText(value ?? "total");
  };
  const nameOf = (row) => varying.map((key) => label(key, row[key])).join(", ");
  return [...groupBy(rows, nameOf)].flatMap(([name, series], index) => {
    const x = xOf(series);
    const [lower, upper] = ["lower", "upper"].map((side) =>
      series.map((row) => row[`${measure}_${side}`]),
    );
    const line = {
      x,
      y: series.map((row) => row[measure]),
      name: plain(name),
      showlegend: Boolean(name),
      mode: series.length < 30 ? "lines+markers" : "lines",
      line: lineStyle(index),
      ...tooltips(series, (row) => [name, `${placeOf(row)}: ${number(row[measure])}`]),
    };
    return lower.every((bound) => bound != null)
      ? [band(x, lower, upper, colour(index)), line]
      : [line];
  });
}

export const trend = {
  name: "trend",
  title: () => t("Trend"),
  async table(result, area) {
    const table = TREND_TABLES.find((name) => result.has(name, "date"));
    if (!table || (table === "totals" && result.has(table, "population"))) return null;
    return datesOf(await result.rows(table, { area })).length > 1 && table;
  },

  async figure({ result, table, area, choose }) {
    const rows = byDate(await result.rows(table, { area })).filter((row) => row.date);
    const measure = chooseMeasure(rows, choose);
    // Younger cohorts have had less time, so a line through them all would always fall.
    const keys = seriesKeys(rows).concat(measure === "cumulative_fertility" ? "age_reached" : []);
    const data = lines(rows, measure, keys, yearsOf, (row) => date(row.date));
    const title = table === "cohorts" ? t("Year of the cohort's first age group") : undefined;
    return { data, layout: { xaxis: yearAxis(rows, title), yaxis: axis(term(measure)) } };
  },
};

/** Up to `MOST_DATES` of the dates, evenly spread from the first to the last. */
function spread(dates) {
  const step = Math.max(1, (dates.length - 1) / (MOST_DATES - 1));
  return dates.filter((_, index) => Math.round(Math.round(index / step) * step) === index);
}

export const schedule = {
  name: "age-schedule",
  title: () => t("Schedule by age"),
  async table(result, area) {
    const table = ["by_age", "life_table", "ratios", "summary_by_age"].find(
      (name) =>
        result.has(name, "age") &&
        !result.has(name, "step_years") &&
        // Persons in a few broad groups, such as 0-64 and 65+, make no curve.
        result.columns(name).at(-1) !== "population",
    );
    if (!result.has(table, "activity")) return table;
    // Nor do levels of school that have one group each.
    const activities = groupBy(await result.rows(table, { area }), (row) => row.activity);
    return [...activities.values()].some((rows) => distinct(rows, "age").length > 1) && table;
  },

  async figure({ result, table, area, choose }) {
    const found = (await result.rows(table, { area })).filter(
      (row) => ageGroup(row.age).first >= 0,
    );
    const measure = chooseMeasure(found, choose);
    const dates = datesOf(found);
    const label = (option) => (option === "all" ? t("Over time") : date(option));
    const day = choose("date", dates.length > 1 ? ["all", ...dates] : [], { label }) ?? "all";
    const shown = day === "all" ? spread(dates) : [day];
    const rows = byDate(found.filter((row) => !row.date || shown.includes(row.date)));
    const initial = measure === "mx" ? "semi_logarithmic" : "arithmetic";
    const scale = choose("scale", ["arithmetic", "semi_logarithmic"], { initial });
    const middles = (series) =>
      series.map((row) => ageGroup(row.age)).map(({ first, width }) => first + (width ?? 5) / 2);
    const data = lines(rows, measure, ["date", ...seriesKeys(rows)], middles, (row) => row.age);
    const yaxis =
      scale === "arithmetic"
        ? axis(term(measure), { rangemode: "tozero" })
        : logAxis(term(measure));
    return {
      data,
      layout: { xaxis: axis(t("Age (years)"), { showgrid: false, ticks: "outside" }), yaxis },
    };
  },
};
