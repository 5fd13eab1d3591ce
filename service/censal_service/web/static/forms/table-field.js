// A table in a request: typed rows, a file, a dataset, or a table of an earlier run.

import { get, path } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { moment, t, term } from "../core/language.js";
import { Importer } from "../start/importer.js";
import { labelled, select, setOptions } from "../ui/controls.js";
import { empty, later } from "../ui/notices.js";
import { grid } from "./grid.js";
import { group } from "./object-fields.js";

const MOST_EDITED_ROWS = 500;

export const isTable = (schema) => schema.anyOf?.[0].title === "Rows" && schema.anyOf.length === 3;

export function tableField(label, schema, value, required) {
  const rows = Array.isArray(value) ? value : undefined;
  const sources = {
    ...(!required && { none: [t("Not used"), () => ({ read: () => undefined })] }),
    rows: [t("Typed here"), () => typedRows(label, schema, rows)],
    file: [t("A file"), fileSource],
    dataset: [t("A dataset"), () => datasetSource(value?.dataset ? value : {})],
    run: [t("An earlier run"), () => runSource(value?.run ? value : {})],
  };
  const first = rows ? "rows" : ["dataset", "run"].find((kind) => value?.[kind]);
  const options = Object.entries(sources).map(([kind, [name]]) => [kind, name]);
  const [chooser, outlet, built] = [select(options, first, show), h("div"), {}];

  function show() {
    built[chooser.value] ??= sources[chooser.value][1]();
    fill(outlet, built[chooser.value].element);
  }

  show();
  const element = group(label, schema, h("div.toolbar", labelled(t("Source"), chooser)), outlet);
  element.classList.add("table-field");
  return { element, read: () => built[chooser.value].read() };
}

function typedRows(label, schema, rows) {
  if (rows?.length > MOST_EDITED_ROWS) {
    return {
      element: h("p", t("{count} rows, too many to edit here.", { count: rows.length })),
      read: () => rows,
    };
  }
  const { element, read } = grid(label, schema.anyOf[0].items, rows);
  // A table that was given empty stays so: that is how a variant switches one off.
  return { element, read: () => (read().length || rows?.length === 0 ? read() : undefined) };
}

function fileSource() {
  const importer = new Importer();
  const read = () =>
    importer.dataset && { dataset: importer.dataset.name, version: importer.dataset.version };
  return { element: importer.render(), read };
}

/** A reference's `where`, as `method=auto, sex=female`. */
function filterField(where = {}) {
  const pairs = Object.entries(where).flatMap(([column, values]) =>
    [values].flat().map((one) => `${column}=${one}`),
  );
  const input = h("input", { value: pairs.join(", "), placeholder: "method=auto" });
  function read() {
    if (input.value === input.defaultValue) return where;
    const wanted = {};
    for (const pair of input.value.split(",").filter((text) => text.trim())) {
      const [column, value = ""] = pair.split("=").map((text) => text.trim());
      (wanted[column] ??= []).push(value);
    }
    return wanted;
  }
  return { element: labelled(t("Keep only"), input), read };
}

function datasetSource(given) {
  const version = h("input", {
    type: "number",
    min: 1,
    value: given.version,
    placeholder: t("Latest"),
  });
  const [names, filter] = [select([], null, () => (version.value = "")), filterField(given.where)];
  const element = later(async () => {
    const { datasets } = await get("/v1/datasets", { limit: 1000 });
    if (!datasets.length) return empty(t("There are no datasets yet."));
    setOptions(
      names,
      datasets.map(({ name }) => [name, name]),
      given.dataset,
    );
    return h(
      "div.toolbar",
      labelled(term("dataset"), names),
      labelled(term("version"), version),
      filter.element,
    );
  });
  const read = () => {
    const dataset = names.value || given.dataset;
    return dataset && { dataset, version: version.valueAsNumber || null, where: filter.read() };
  };
  return { element, read };
}

function runSource(given) {
  const [ids, tables, filter] = [select([]), select([]), filterField(given.where)];
  const element = later(async () => {
    const { runs } = await get("/v1/runs", { status: "succeeded", limit: 100 });
    if (given.run && !runs.some((run) => run.id === given.run))
      runs.push(await get(path`/v1/runs/${given.run}`));
    if (!runs.length) return empty(t("There are no runs yet."));
    const listTables = () =>
      setOptions(
        tables,
        Object.keys(runs[ids.selectedIndex].tables).map((name) => [name, term(name)]),
        given.table,
      );
    const nameOf = (run) =>
      `${term(run.analysis)} · ${moment(run.created_at)} · ${run.id.slice(0, 8)}`;
    setOptions(
      ids,
      runs.map((run) => [run.id, nameOf(run)]),
      given.run,
    ).addEventListener("change", listTables);
    listTables();
    return h(
      "div.toolbar",
      labelled(term("run"), ids),
      labelled(term("table"), tables),
      filter.element,
    );
  });
  const read = () => {
    const run = ids.value || given.run;
    return run && { run, table: tables.value || given.table, where: filter.read() };
  };
  return { element, read };
}
