import { path } from "../core/api.js";
import { analyses } from "../core/declarations.js";
import { fill, h } from "../core/dom.js";
import { moment, t, term } from "../core/language.js";
import { keepInAddress, link } from "../core/navigation.js";
import { datasetsOf } from "../run/chain.js";
import { button, heading, labelled, select } from "../ui/controls.js";
import { badge, empty, statusBadge } from "../ui/notices.js";
import { paged, table } from "../ui/tables.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

const runTable = (runs) =>
  table(
    t("Runs"),
    [
      {
        label: t("Analysis"),
        show: (run) => h("a", { href: link(path`/runs/${run.id}`) }, term(run.analysis)),
      },
      {
        label: t("State"),
        show: (run) => [statusBadge(run.status), run.published && badge(t("Published"), "queued")],
      },
      { label: t("Created"), show: (run) => moment(run.created_at) },
      { label: t("Datasets"), show: (run) => datasetsOf(run).join(", ") },
      { label: t("Warnings"), numeric: true, show: (run) => run.warnings.length || "" },
      { label: term("run"), show: (run) => h("code", run.id.slice(0, 8)) },
    ],
    runs,
  );

export async function runsPage(query) {
  const filter = (names, chosen) =>
    select([["", t("Any")], ...names.map((name) => [name, term(name)])], chosen, show);
  const [analysis, status] = [
    filter([...(await analyses()).keys()], query.analysis),
    filter(STATUSES, query.status),
  ];
  const outlet = h("div");

  function show(changed) {
    const filters = { analysis: analysis.value || undefined, status: status.value || undefined };
    if (changed !== undefined) keepInAddress(filters);
    const whenEmpty =
      filters.analysis || filters.status
        ? empty(t("Nothing matches."))
        : empty(
            t("There are no runs yet."),
            h("a.button", { href: link("/") }, t("Start a projection")),
          );
    fill(outlet, paged("/v1/runs", filters, "runs", runTable, whenEmpty));
  }

  show();
  return [
    heading(
      t("Runs"),
      t("Every result is kept with the request that made it."),
      button(t("Refresh"), () => show()),
    ),
    h(
      "div.card",
      h("div.toolbar", labelled(t("Analysis"), analysis), labelled(t("State"), status)),
      outlet,
    ),
  ];
}
