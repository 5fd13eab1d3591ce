// Where a run's numbers came from: its inputs, its choices, its methods, and how to repeat it.

import { path } from "../core/api.js";
import { methodCatalogue } from "../core/declarations.js";
import { h } from "../core/dom.js";
import { moment, t, term } from "../core/language.js";
import { link } from "../core/navigation.js";
import { described, facts } from "../ui/controls.js";
import { cellText, columnsOf, table } from "../ui/tables.js";
import { repetition } from "./repetition.js";

export async function origin(result) {
  const { run } = result;
  const [request, catalogue, adjustments] = await Promise.all([
    result.request(),
    methodCatalogue(),
    result.inputRows("adjustments"),
  ]);
  const chosen = [request.methods, request.method].flat().map((method) => method?.name ?? method);
  const methods = catalogue.filter(
    ({ name, analyses }) => chosen.includes(name) && analyses.includes(run.analysis),
  );
  const part = (title, content) => h("div.stack.tight", h("h3", title), content);
  const inputs = Object.entries(run.inputs).map(([name, input]) => ({ name, ...input }));
  return [
    facts([
      [term("run"), h("code", run.id)],
      [t("Finished"), moment(run.finished_at)],
      [t("Version of Censal"), run.engine_version],
      [t("Key"), run.created_by],
    ]),
    part(t("Inputs"), inputTable(inputs)),
    part(t("Choices"), facts(choices(request, run.inputs))),
    adjustments.length > 0 &&
      part(
        term("adjustments"),
        table(
          term("adjustments"),
          columnsOf(["area", "date", "kind", "value", "reason"], adjustments),
          adjustments,
        ),
      ),
    methods.length > 0 && part(term("methods"), h("ul.warnings", methods.map(methodItem))),
    repetition(run, request),
  ];
}

const methodItem = ({ name, assumes, reference }) =>
  h("li", h("b", `${term(name)}. `), described(assumes), h("small", described(reference)));

function sourceOf({ dataset, version, run, table, where }) {
  const filter = Object.entries(where ?? {}).map(([column, value]) =>
    h(
      "small",
      `${term(column)}: ${[value]
        .flat()
        .map((one) => cellText(String(one), column))
        .join(", ")}`,
    ),
  );
  if (dataset) {
    const text = t("{name}, version {version}", { name: dataset, version });
    return [h("a", { href: link(path`/datasets/${dataset}`, { version }) }, text), filter];
  }
  if (!run) return t("Rows in the request");
  return [
    h("a", { href: link(path`/runs/${run}`) }, `${term("run")} ${run.slice(0, 8)}: ${term(table)}`),
    filter,
  ];
}

const inputTable = (inputs) =>
  table(
    t("Inputs"),
    [
      { label: term("table"), show: ({ name }) => name.split(".").map(term).join(" › ") },
      { label: t("Source"), show: sourceOf },
      { key: "row_count", label: t("Rows"), numeric: true },
      { label: "SHA-256", show: ({ sha256 }) => h("code", { title: sha256 }, sha256.slice(0, 16)) },
    ],
    inputs,
  );

function valueText(value) {
  if (Array.isArray(value)) {
    const texts = value.map(valueText);
    return (texts.length > 20 ? [...texts.slice(0, 3), "…", texts.at(-1)] : texts).join("; ");
  }
  if (typeof value !== "object") return cellText(value);
  const { name, label, ...options } = value;
  const given = Object.entries(options).filter(([, option]) => option != null);
  const listed = given.map(([key, option]) => `${term(key)}: ${valueText(option)}`).join(", ");
  return term(name) + (listed && ` (${listed})`);
}

/** Each field of a request that is not a table, with its path as its name. */
function choices(part, tables, parents = []) {
  return Object.entries(part).flatMap(([key, value]) => {
    const place = [...parents, key];
    if (value == null || place.join(".") in tables || `${place.join(".")}.0` in tables) return [];
    if (value.constructor === Object && !("name" in value)) return choices(value, tables, place);
    return [[place.map(term).join(" › "), valueText(value)]];
  });
}
