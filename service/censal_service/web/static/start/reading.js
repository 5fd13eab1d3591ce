// The account of how a file was read.

import { h } from "../core/dom.js";
import { date, number, t, term } from "../core/language.js";
import { datesOf } from "../core/rows.js";
import { disclosure, facts } from "../ui/controls.js";
import { message, warningNotice } from "../ui/notices.js";
import { columnsOf, table } from "../ui/tables.js";

function columnTable(columns) {
  const meaning = (column) =>
    [
      term(column.meaning),
      column.date && date(column.date),
      column.sex && term(column.sex),
      column.age,
    ]
      .filter(Boolean)
      .join(" · ");
  return table(
    t("Columns"),
    [
      { label: t("In the file"), show: (column) => column.header || column.position },
      { label: t("Read as"), show: meaning },
    ],
    columns,
  );
}

const totalTable = (totals) =>
  table(
    t("Totals"),
    [
      { key: "date", label: term("date") },
      { key: "column", label: term("measure") },
      { key: "areas", label: t("Areas"), numeric: true },
      { key: "total", label: term("total"), numeric: true },
    ],
    totals,
  );

function areaChange({ since, date: until, ...changes }) {
  const listed = (title, side) => {
    const count = changes[`${side}_count`];
    const names = changes[side].slice(0, 8).join(", ") + (count > 8 ? "…" : "");
    return count > 0 && h("small", `${title} (${number(count)}): ${names}`);
  };
  return h(
    "li",
    `${date(since)} – ${date(until)}`,
    listed(t("New areas"), "appeared"),
    listed(t("Areas that are gone"), "vanished"),
  );
}

function areaChanges(changes) {
  const list = h("ul.warnings", changes.map(areaChange));
  const element = disclosure(t("Areas that come or go between dates"), list);
  return Object.assign(element, { open: changes.length <= 2 });
}

/** `nearNames` asks which areas are one. The page's own questions settle the codes `asked`. */
export function readingSummary({ reading, row_count }, nearNames, asked = []) {
  const { areas, columns, totals, warnings } = reading;
  const format = [reading.format.toUpperCase(), reading.encoding, reading.sheet]
    .filter(Boolean)
    .join(" · ");
  return [
    facts([
      [t("Areas"), number(areas)],
      [term("dates"), totals.length > 0 && number(datesOf(totals).length)],
      [t("Rows"), number(row_count)],
      [t("Format"), format],
    ]),
    warningNotice(warnings.filter(({ code }) => !asked.includes(code))),
    nearNames,
    reading.area_changes?.length > 0 && areaChanges(reading.area_changes),
    h(
      "div.columns.short",
      columns.length > 0 && h("div", h("h3", t("What each column is")), columnTable(columns)),
      totals.length > 0 &&
        h(
          "div",
          h("h3", t("Totals, to check against the published ones")),
          totalTable(totals.toReversed()),
        ),
    ),
  ];
}

export function readingDetails({ reading, rows, columns }) {
  const leftOut = ({ reason, count, rows, examples }) =>
    h(
      "li",
      `${term(reason)}: ${number(count)}`,
      h("small", `${t("Rows")} ${rows.slice(0, 10).join(", ")}${count > 10 ? "…" : ""}`),
      examples.map((text) => h("small", `“${text}”`)),
    );
  const remarks = [
    ...reading.left_out.map(leftOut),
    ...reading.notes.map((note) => h("li", message(note))),
  ];
  return [
    remarks.length > 0 &&
      disclosure(
        t("What was assumed or left out ({count})", { count: remarks.length }),
        h("ul.warnings", remarks),
      ),
    rows &&
      disclosure(t("The first rows"), table(t("The first rows"), columnsOf(columns, rows), rows)),
  ];
}
