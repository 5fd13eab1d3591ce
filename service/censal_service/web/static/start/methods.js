// The single methods: their record on the user's areas, and a projection by those that are chosen.

import { ranked, ranking, grades } from "../charts/backtest.js";
import { ChartPanel } from "../charts/panel.js";
import { loadPlotly } from "../charts/plot.js";
import { path, post, remembered } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { percent, t, termOrText } from "../core/language.js";
import { link } from "../core/navigation.js";
import { Result } from "../core/result.js";
import { datesOf } from "../core/rows.js";
import { disclosure } from "../ui/controls.js";
import { later, loading, problemNotice, warningNotice } from "../ui/notices.js";
import { failureOf, follow } from "../ui/progress.js";
import { projectionForm } from "./projection.js";

const startBacktest = remembered(({ name, version }) =>
  post("/v1/backtests/totals", { population: { dataset: name, version } }),
);

/** The backtest is run only once this is opened. */
export function singleMethods(dataset) {
  const [past, future] = [h("div.stack"), h("div.stack")];
  const element = disclosure(
    t("Or test the classical methods, and choose among them"),
    h("h3", t("See which methods did best here")),
    h("p.muted", t("The last census is hidden, and each method tries to predict it.")),
    past,
    h("h3", t("Choose the dates, and project")),
    future,
  );
  function show() {
    const form = projectionForm(dataset);
    fill(
      future,
      later(async () => (await form).element),
    );
    showBacktest(dataset, past, form).catch((error) =>
      fill(past, problemNotice(error), h("p.muted", t("You can still project."))),
    );
  }
  element.addEventListener("toggle", show, { once: true });
  return element;
}

async function showBacktest(dataset, outlet, form) {
  if (datesOf(dataset.reading.totals).length < 3) {
    return fill(
      outlet,
      h(
        "p.muted",
        t(
          "Testing the methods takes three censuses, and this file has fewer. You can still project.",
        ),
      ),
    );
  }
  fill(outlet, loading(t("Testing the methods…")));
  const [started] = await Promise.all([startBacktest(dataset), loadPlotly()]);
  const run = await follow(started, outlet);
  if (!run) return;
  if (run.error) throw failureOf(run);
  if (run.status === "cancelled") return fill(outlet, h("p.muted", t("This run was cancelled.")));
  const result = new Result(run);
  const rows = await ranked(result);
  const panels = [ranking, grades].map(
    (chart) => new ChartPanel({ ...chart, table: "summary" }, result, {}, { level: "h4" }),
  );
  fill(
    outlet,
    rows.length > 0 && verdict(rows[0]),
    warningNotice(run.warnings),
    h(
      "div.columns",
      panels.map((panel) => panel.element),
    ),
    h("a", { href: link(path`/runs/${run.id}`) }, t("See the whole backtest")),
  );
  (await form).suggest(rows.map((row) => row.method));
  await Promise.all(panels.map((panel) => panel.show()));
}

const verdict = ({ method, mape }) =>
  h(
    "p",
    h(
      "strong",
      t("{method} came nearest to the last census, with a mean error of {error}.", {
        method: termOrText(method),
        error: percent(mape),
      }),
    ),
    " ",
    t("One census is a small test, and its winner often loses the next."),
  );
