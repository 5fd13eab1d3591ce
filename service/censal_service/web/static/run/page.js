// A run: its charts, areas, tables and origin.

import { chartsOf } from "../charts/catalogue.js";
import { ChartPanel } from "../charts/panel.js";
import { download, get, mayWrite, path, send } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { locale, moment, t, term } from "../core/language.js";
import { currentPlace, go, keepInAddress, link, redraw } from "../core/navigation.js";
import { Result } from "../core/result.js";
import { areaPicker } from "../ui/area-picker.js";
import { action, button, card, heading } from "../ui/controls.js";
import { badge, empty, later, problemNotice, statusBadge, warningNotice } from "../ui/notices.js";
import { failureOf, follow } from "../ui/progress.js";
import { adjustmentForm } from "./adjustment.js";
import { allAreas } from "./all-areas.js";
import { derivedFrom } from "./chain.js";
import { origin } from "./origin.js";
import { publishButton } from "./publishing.js";
import { hasReport } from "./report.js";
import { resultTables } from "./result-tables.js";
import { updateButton } from "./updating.js";

export async function runPage(query, id) {
  const result = await Result.open("runs", id);
  if (result.run.published) result.publication = { kind: "public", id };
  return overview(result, query);
}

export async function latestPage(query, name) {
  const [result, schedule] = await Promise.all([
    Result.open("schedules", name),
    get(path`/v1/schedules/${name}`),
  ]);
  if (schedule.published) result.publication = { kind: "public", id: schedule.id };
  return overview(result, query);
}

async function overview(result, query) {
  result.mapName = query.map;
  const { run } = result;
  const outlet = h("div");
  const derived = run.status === "succeeded" && hasReport(result) ? await derivedFrom(run) : [];
  const lead = [
    statusBadge(run.status),
    result.publication && badge(t("Published"), "queued"),
    result.kind === "schedules" && `${t("Latest result of {name}", { name: result.id })} · `,
    moment(run.created_at),
  ];
  return [
    heading(term(run.analysis), lead, await actions(result, derived, outlet)),
    outlet,
    relatives(run, derived),
    run.status === "succeeded" ? later(() => findings(result, query, derived)) : unfinished(run),
    card(
      t("Where these numbers came from"),
      later(() => origin(result)),
    ),
  ];
}

/** Links between a projection and its households and pupils, which keep the chosen area. */
function relatives({ inputs }, derived) {
  const linkTo = (id, label) => {
    const address = () => link(path`/runs/${id}`, { area: currentPlace().query.area });
    return h("a", { href: address(), onclick: ({ target }) => (target.href = address()) }, label);
  };
  const links = [
    ...(inputs.projected?.run ? [linkTo(inputs.projected.run, t("The projection behind it"))] : []),
    ...derived.map(({ id, analysis }) => linkTo(id, term(analysis))),
  ];
  return links.length > 0 && h("p.relatives.no-print", h("span.muted", t("See also:")), links);
}

async function actions(result, derived, outlet) {
  const { run, kind } = result;
  const address = path`/v1/runs/${run.id}`;
  async function remove() {
    if (!confirm(t("Delete this run for good?"))) return;
    await send("DELETE", address);
    go("/runs");
  }
  const succeeded = run.status === "succeeded";
  return [
    succeeded &&
      action(t("Download the workbook"), outlet, () =>
        download(`${address}/workbook`, { lang: locale }),
      ),
    succeeded && button(t("Print"), () => print()),
    mayWrite() &&
      h(
        "a.button",
        { href: link(`/analyses/${run.analysis}`, { run: run.id }) },
        t("Change and run again"),
      ),
    succeeded &&
      kind === "runs" && [
        await updateButton(run, derived, outlet),
        publishButton(address, run.published, outlet, async () => (await result.shapes()).map),
      ],
    mayWrite() &&
      run.finished_at &&
      kind === "runs" &&
      action(t("Delete"), outlet, remove, { class: "quiet" }),
  ];
}

function unfinished(run) {
  if (run.error) return problemNotice(failureOf(run));
  if (run.finished_at) return empty(t("This run was cancelled."));
  const outlet = h("div.card");
  follow(run, outlet).then(
    (finished) => finished && redraw(),
    (error) => outlet.replaceChildren(problemNotice(error, redraw)),
  );
  return outlet;
}

function areaWarnings(warnings, area) {
  const own = warnings.filter((warning) => warning.areas.includes(area));
  return warningNotice(
    own.map((warning) => ({ ...warning, names: [] })),
    t("Warnings about this area"),
  );
}

function reportButton({ run }, areaOf) {
  const open = () => {
    const { method, variant, map } = currentPlace().query;
    go(path`/runs/${run.id}/report`, { area: areaOf(), method, variant, map });
  };
  return button(t("Open its report"), open, { class: "primary" });
}

async function findings(result, query, derived) {
  const [{ areas, area: first, charts }, warnings] = await Promise.all([
    chartsOf(result, query.area),
    result.warnings(),
  ]);
  let area = first;
  const options = { onChoice: keepInAddress, openArea: areas.length > 1 ? open : undefined };
  const panels = charts.map((chart) => new ChartPanel(chart, result, { ...query, area }, options));
  const adjustment = await adjustmentForm(result, area, derived);
  const tables = resultTables(result, areas, query.area);
  const warned = h("div", areaWarnings(warnings, area));
  const picker = areaPicker(areas, area, (chosen) => {
    area = chosen;
    keepInAddress({ area });
    adjustment?.setArea(area);
    tables.setArea(area);
    fill(warned, areaWarnings(warnings, area));
    for (const panel of panels) panel.show({ area });
  });
  const hasPicker = areas.length > 1;
  const bar = h(
    "div.toolbar.choice",
    hasPicker && picker.element,
    hasReport(result) && reportButton(result, () => area),
  );
  function open(area) {
    picker.choose(area);
    panels.find(({ chart }) => !chart.allAreas)?.element.scrollIntoView({ block: "nearest" });
  }
  function lookAt(area) {
    picker.choose(area);
    picker.element.querySelector("select").focus({ preventScroll: true });
    (panels.find(({ chart }) => !chart.allAreas) ?? tables).element.scrollIntoView();
  }
  for (const panel of panels) {
    panel.element.classList.add("card");
    if (panel.chart.name === "area" && adjustment) panel.element.append(adjustment.element);
  }
  // A chart takes its size from the page, so it is drawn once it is there.
  setTimeout(() => panels.forEach((panel) => panel.show()));
  return [
    warningNotice(warnings),
    bar,
    h(
      "div.columns.charts",
      panels.map((panel) => panel.element),
    ),
    hasPicker && warned,
    hasPicker && allAreas(result, areas[0].area, lookAt),
    tables.element,
  ];
}
