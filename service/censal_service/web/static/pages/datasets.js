import { download, get, mayWrite, path, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { moment, number, t, term } from "../core/language.js";
import { go, link, redraw } from "../core/navigation.js";
import { fileButtons } from "../run/result-tables.js";
import { Importer } from "../start/importer.js";
import { MapImporter } from "../start/map-importer.js";
import { startFrom } from "../start/page.js";
import { readingDetails, readingSummary } from "../start/reading.js";
import { action, button, card, heading } from "../ui/controls.js";
import { empty } from "../ui/notices.js";
import { paged, storedRows, table } from "../ui/tables.js";

const datasetTable = (datasets) =>
  table(
    t("Datasets"),
    [
      {
        label: term("name"),
        show: ({ name, version }) =>
          h("a", { href: link(path`/datasets/${name}`, { version }) }, name),
      },
      { key: "version", label: term("version"), numeric: true },
      { label: t("Areas"), numeric: true, show: ({ reading }) => number(reading.areas) },
      { key: "row_count", label: t("Rows"), numeric: true },
      { label: t("Columns"), show: ({ columns }) => columns.map(term).join(", ") },
      { label: t("Uploaded"), show: ({ created_at }) => moment(created_at) },
    ],
    datasets,
  );

const mapImporter = new MapImporter({ onChange: redraw });

const mapTable = (maps) =>
  table(
    t("Maps"),
    [
      { key: "name", label: term("name") },
      { key: "version", label: term("version"), numeric: true },
      { label: t("Areas"), numeric: true, show: ({ reading }) => number(reading.areas) },
      { label: t("Uploaded"), show: ({ created_at }) => moment(created_at) },
    ],
    maps,
  );

export function datasetsPage() {
  const importer = new Importer({
    onChange: (dataset) => dataset && go(path`/datasets/${dataset.name}`),
  });
  return [
    heading(t("Datasets"), t("Files that were read into tables. Each upload makes a new version.")),
    h(
      "div.card",
      paged("/v1/datasets", {}, "datasets", datasetTable, empty(t("There are no datasets yet."))),
    ),
    mayWrite() && card(t("Add a dataset"), importer.render()),
    card(
      t("Maps"),
      paged("/v1/maps", {}, "maps", mapTable, empty(t("There are no maps yet."))),
      mayWrite() && mapImporter.render(),
    ),
  ];
}

export async function datasetPage(query, name) {
  const address = path`/v1/datasets/${name}`;
  const dataset = await get(address, { version: query.version });
  const { version } = dataset;
  const outlet = h("div");
  const adder = new Importer({
    addTo: name,
    // Next year's register or enrolment comes as the last one did. Censuses seldom do.
    firstHints: dataset.hints.match_to && {
      measure: dataset.hints.measure,
      column: dataset.hints.column,
    },
    onChange: (added) => added && go(path`/datasets/${name}`, { version: added.version }),
  });
  async function remove() {
    if (!confirm(t("Delete every version of this dataset for good?"))) return;
    await send("DELETE", address);
    go("/datasets");
  }
  return [
    heading(
      name,
      `${term("version")} ${version} · ${moment(dataset.created_at)}`,
      mayWrite() &&
        dataset.columns.includes("population") &&
        button(t("Project from it"), () => startFrom(dataset), { class: "primary" }),
      action(t("Download the original"), outlet, () =>
        download(`${address}/original`, { version }),
      ),
      mayWrite() && action(t("Delete"), outlet, remove, { class: "quiet" }),
    ),
    outlet,
    card(t("How it was read"), readingSummary(dataset), readingDetails(dataset)),
    card(
      t("Rows"),
      h("div.actions", fileButtons(`${address}/rows`, { version }, outlet)),
      storedRows(t("Rows"), `${address}/rows`, { version }, dataset.columns),
    ),
    mayWrite() && card(t("Add files to it"), adder.render()),
    card(t("Versions"), paged(`${address}/versions`, {}, "versions", datasetTable)),
  ];
}
