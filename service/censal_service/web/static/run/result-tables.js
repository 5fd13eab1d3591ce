// A run's tables as they are stored, with their files and their address for spreadsheets.

import { absolute, download, path, withQuery } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { language, locale, number, separators, t, term } from "../core/language.js";
import { areaLabel } from "../core/rows.js";
import { action, card, disclosure, labelled, select, snippet } from "../ui/controls.js";
import { storedRows } from "../ui/tables.js";

/** Buttons that save all the rows at `address`, in the dialect of the user's spreadsheet. */
export function fileButtons(address, query, outlet) {
  const dialect = separators().startsWith(",") ? "spanish" : "standard";
  query = { ...query, lang: language === "en" ? undefined : locale };
  return [
    action("CSV", outlet, () => download(address, { ...query, format: "csv", dialect })),
    action("Excel", outlet, () => download(address, { ...query, format: "xlsx" })),
  ];
}

/** Once an area is chosen, a table shows its rows alone, until the reader asks for all. */
export function resultTables(result, areas, area) {
  const { tables } = result.run;
  const options = Object.entries(tables).map(([name, { row_count }]) => [
    name,
    `${term(name)} (${number(row_count)})`,
  ]);
  const chooser = select(options, "summary", show);
  const isNarrowed = h("input", { type: "checkbox", checked: true, onchange: show });
  const narrowing = labelled("", isNarrowed);
  const [files, outlet, failure, caption] = [
    h("div.actions"),
    h("div.stack"),
    h("div"),
    h("h3.print-only"),
  ];

  function show() {
    const name = chooser.value;
    const address = result.tableAddress(name);
    const chosen = areas.find((row) => row.area === area);
    narrowing.hidden = !chosen || !result.has(name, "area") || name.startsWith("parents");
    narrowing.querySelector("label").textContent = t("Only {area}", {
      area: chosen && areaLabel(chosen),
    });
    const filter = !narrowing.hidden && isNarrowed.checked ? { area } : {};
    const standing = result.publication
      ? path`/v1/public/${result.publication.id}/tables/${name}`
      : address;
    const link = disclosure(
      t("Read it from a spreadsheet or a BI tool"),
      snippet(t("CSV address"), absolute(withQuery(standing, { ...filter, format: "csv" }))),
    );
    link.classList.add("no-print");
    caption.textContent = `${term(name)} (${t("Rows")}: ${number(tables[name].row_count)})`;
    fill(files, fileButtons(address, filter, failure));
    fill(outlet, storedRows(term(name), address, filter, shownColumns(name, tables)), link);
  }

  show();
  const toolbar = h("div.toolbar", labelled(term("table"), chooser), files, narrowing);
  function setArea(chosen) {
    area = chosen;
    show();
  }
  return { element: card(t("Tables"), toolbar, failure, caption, outlet), setArea };
}

/** A warning's code is for programs. */
const shownColumns = (name, tables) =>
  tables[name].columns.filter((column) => name !== "warnings" || column !== "code");
