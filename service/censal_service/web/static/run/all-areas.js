// Every area at one date, with its growth and whatever marks it.

import { totalsTable } from "../charts/area.js";
import { fill, h } from "../core/dom.js";
import { date, messageText, number, percent, t, term, termOrText } from "../core/language.js";
import { addUp, areaLabel, datesOf, distinct, groupBy, growth } from "../core/rows.js";
import { button, card, labelled, select } from "../ui/controls.js";
import { badge, later } from "../ui/notices.js";
import { searchableTable } from "../ui/tables.js";

export function allAreas(result, firstArea, lookAt) {
  const table = totalsTable(result);
  if (!table) return null;
  return card(
    t("All areas"),
    later(async () => {
      const sample = await result.rows(table, { area: firstArea });
      const [series, dates] = [result.seriesColumn(table), datesOf(sample)];
      const names = distinct(sample, series);
      const day = select(
        dates.map((iso) => [iso, date(iso)]),
        dates.at(-1),
        show,
      );
      const name = select(
        names.map((one) => [one, termOrText(one)]),
        names[0],
        show,
      );
      const outlet = h("div");
      function show() {
        const filters = { date: day.value, ...(names.length && { [series]: name.value }) };
        fill(
          outlet,
          later(async () => {
            const warnings = await result.warnings();
            const rows = await areaRows(result, table, filters, warnings);
            const columns = columnsFor(rows, filters.date, lookAt);
            return [
              searchableTable(t("All areas"), columns, rows, searchedText),
              singlingOut(warnings, filters.method, rows.length).some(isCutShort) &&
                h("small", t("Some warnings concern more areas than they name and mark here.")),
            ];
          }),
        );
      }
      show();
      return [
        h(
          "div.toolbar.beside-search",
          labelled(term("date"), day),
          names.length > 1 && labelled(term(series), name),
        ),
        outlet,
      ];
    }),
  );
}

/** The warnings that bear on a method. One about every area singles out none. */
const singlingOut = (warnings, shown, areaCount) =>
  warnings.filter(({ method, count }) => (!method || method === shown) && count < areaCount);

const isCutShort = ({ areas, count }) => areas.length > 0 && count > areas.length;

async function areaRows(result, table, filters, warnings) {
  const totals = addUp(await result.rows(table, filters), ["area"]);
  const censuses = await result.lastCensuses();
  const relevant = singlingOut(warnings, filters.method, totals.length);
  const warned = groupBy(
    relevant.flatMap((warning) => warning.areas.map((area) => ({ area, warning }))),
    ({ area }) => area,
  );
  return totals.map((row) => {
    const census = censuses.get(row.area);
    const marks = marksOf(row, warned.get(row.area) ?? []);
    return {
      ...row,
      label: areaLabel(row),
      census: census?.population,
      growth: growth(census, row),
      marks,
      markText: marks[0]?.text,
    };
  });
}

function marksOf({ fallback, adjustment }, warned) {
  const marks = [
    fallback && { text: `${term("fallback")}: ${termOrText(fallback)}`, tone: "warned" },
    adjustment && {
      text: adjustment === "absorbed" ? term(adjustment) : t("Adjusted"),
      tone: adjustment === "absorbed" ? "cancelled" : "queued",
    },
  ].filter(Boolean);
  const reasons = warned
    .map(({ warning }) => warning)
    .filter(({ code }) => !(fallback && code === "fallback") && code !== "adjusted")
    .map(messageText);
  return reasons.length
    ? [...marks, { text: t("Warning"), tone: "warned", title: reasons.join("\n") }]
    : marks;
}

const searchedText = (row) =>
  [row.label, row.parent, ...row.marks.map((mark) => mark.text)].join(" ");

function columnsFor(rows, day, lookAt) {
  const persons = (key, label) => ({
    key,
    label,
    numeric: true,
    show: (row) => number(row[key], 0),
  });
  const mark = ({ text, tone, title = "" }) => Object.assign(badge(text, tone), { title });
  const columns = [
    {
      key: "label",
      label: term("area"),
      show: (row) => button(row.label, () => lookAt(row.area), { class: "link" }),
    },
    persons("census", t("Last census")),
    persons("population", date(day)),
    persons("lower", term("lower")),
    persons("upper", term("upper")),
    {
      key: "growth",
      label: t("Growth a year"),
      numeric: true,
      show: (row) => percent(row.growth, "exceptZero"),
    },
    // After the figures, which a phone then shows without scrolling.
    ...(distinct(rows, "parent").length > 1 ? [{ key: "parent", label: term("parent") }] : []),
  ];
  const marks = { key: "markText", label: t("Notes"), show: (row) => row.marks.map(mark) };
  return [...columns.filter(({ key }) => rows.some((row) => row[key] != null)), marks];
}
