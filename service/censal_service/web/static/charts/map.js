// Areas coloured by their growth, size, ages, any indicator, or a backtest's error.

import { date, number, percent, t, term } from "../core/language.js";
import { addUp, ageGroup, datesOf, distinct, growth } from "../core/rows.js";
import { totalsTable } from "./area.js";
import { choropleth } from "./choropleth.js";
import { classesOf } from "./classes.js";

const OTHER_TABLES = ["indicators", "households", "participants"];
const NOT_MEASURES = /(^|_)(lower|upper|standard_error)$/;
const AGES = { pct_under_15: "0-14", pct_65_and_over: "65+" };

const errorTable = (result) =>
  ["errors_in_total", "errors"].find((name) => result.has(name, "area", "percent_error"));

const byArea = (rows, valueOf) => new Map(rows.map((row) => [row.area, valueOf(row)]));
const titleOf = (measure) => (measure === "growth" ? t("Growth a year (%)") : term(measure));
const signedPercent = (value) => percent(value, "exceptZero");

/** Each measure has the `table` that it is read from, and gives `values` for that table's rows. */
async function measuresOf(result, area) {
  const measures = {};
  const totals = totalsTable(result);
  if (totals) {
    const sums = (rows) => addUp(rows, ["area"]);
    measures.growth = {
      table: totals,
      text: signedPercent,
      isSigned: true,
      async values(rows, rowsAt) {
        const censuses = await result.lastCensuses();
        // Without its censuses, a run's growth is counted from its first date.
        const bases = censuses.size ? censuses : byArea(sums(await rowsAt(0)), (row) => row);
        return byArea(sums(rows), (row) => growth(bases.get(row.area), row));
      },
    };
    measures.population = {
      table: totals,
      values: (rows) => byArea(sums(rows), (row) => row.population),
    };
  }
  if (totals && result.has("population", "age"))
    Object.assign(measures, await ageShares(result, area));
  const errors = errorTable(result);
  if (errors) {
    const values = (rows) => byArea(rows, (row) => row.percent_error);
    measures.percent_error = { table: errors, text: signedPercent, isSigned: true, values };
  }
  for (const table of OTHER_TABLES.filter((name) => result.has(name, "area"))) {
    const sample = await result.rows(table, { area });
    const isMeasure = (column) =>
      !NOT_MEASURES.test(column) && sample.some((row) => typeof row[column] === "number");
    for (const column of result.columns(table).filter(isMeasure))
      measures[column] ??= { table, column, values: (rows) => byArea(rows, (row) => row[column]) };
  }
  return measures;
}

/** Shares of children and of the old, if the age groups part at 15 and 65. */
async function ageShares(result, area) {
  const firstAges = (await result.rows("population", { area })).map((r) => ageGroup(r.age).first);
  if (![15, 65].every((age) => firstAges.includes(age))) return {};
  const share = (age) => (rows) => {
    const totals = byArea(addUp(rows, ["area"]), (row) => row.population);
    const own = rows.filter((row) => row.age === age);
    return byArea(own, (row) => (100 * row.population) / totals.get(row.area));
  };
  const question = { sum_by: "area", age_groups: "0-14,15-64,65+" };
  return Object.fromEntries(
    Object.entries(AGES).map(([name, age]) => [
      name,
      { table: "population", question, text: percent, values: share(age) },
    ]),
  );
}

export const map = {
  name: "map",
  title: () => t("Map"),
  allAreas: true,
  wide: true,
  async table(result) {
    const table =
      totalsTable(result) || errorTable(result) || OTHER_TABLES.find((name) => result.has(name));
    return result.has(table, "area") && (await result.shapes()).features.length > 1 && table;
  },

  async figure({ result, table, choose, chosenArea, openArea }) {
    const [shapes, areas] = await Promise.all([result.shapes(), result.areas(table)]);
    const measures = await measuresOf(result, areas[0].area);
    const name = choose("measure", Object.keys(measures), { label: titleOf });
    const measure = measures[name];
    const sample = await result.rows(measure.table, { area: areas[0].area });
    const filters = {};
    for (const key of ["method", "variant", "activity", "launch"]) {
      const label = key === "launch" ? date : undefined;
      filters[key] = choose(key, distinct(sample, key), { label });
    }
    const dates = datesOf(sample.filter((row) => row[measure.column] !== null));
    // Nothing has grown yet at the census that a forecast starts from.
    const isBase = name === "growth" && dates.length > 1 && sample[0].basis === "census";
    const day = choose("date", dates.slice(isBase ? 1 : 0), {
      initial: dates.at(-1),
      slider: true,
      label: date,
    });
    const parents = distinct(areas, "parent").sort();
    const within = choose("parent", parents.length > 1 ? ["", ...parents] : [], {
      label: (parent) => parent || t("All areas"),
    });

    const rowsAt = (index) =>
      result.rows(measure.table, { ...filters, date: dates[index] }, measure.question);
    const valuesAt = async (index) => measure.values(await rowsAt(index), rowsAt);
    const shown = new Set(areas.filter((a) => !within || a.parent === within).map((a) => a.area));
    const [values, last] = await Promise.all([
      valuesAt(dates.indexOf(day)),
      valuesAt(dates.length - 1),
    ]);
    // The last date sets the classes, so that a colour keeps its meaning while the date moves.
    const spread = [...shown].map((area) => last.get(area)).filter(Number.isFinite);
    const text = measure.text ?? number;
    const lacking = shapes.without_shape;
    return {
      ...choropleth({
        features: shapes.features.filter(({ properties }) => shown.has(properties.area)),
        isGeographic: shapes.geographic,
        values,
        classes: classesOf(spread, measure.isSigned),
        title: titleOf(name),
        text,
        chosenArea,
        openArea,
      }),
      note:
        lacking.count > 0 &&
        t("Areas that the map lacks: {count}, such as {names}.", {
          count: lacking.count,
          names: lacking.areas.slice(0, 3).join(", "),
        }),
    };
  },
};
