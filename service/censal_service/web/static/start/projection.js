// The few choices that a first projection needs. The analysis's own form has the rest.

import { post, path } from "../core/api.js";
import { analyses } from "../core/declarations.js";
import { h } from "../core/dom.js";
import { t, term } from "../core/language.js";
import { go, link } from "../core/navigation.js";
import { datesOf } from "../core/rows.js";
import { field } from "../forms/fields.js";
import { disclosure, form, labelled, select } from "../ui/controls.js";

const TOTALS = "projections/totals";
const BY_AGE = "projections/cohort-ratio";
const RIVALS = 2;

/** The next four years that end in 0 or 5. */
function suggestedYears(censuses) {
  const last = parseInt(censuses.at(-1), 10) || new Date().getFullYear();
  return [1, 2, 3, 4].map((step) => 5 * (Math.floor(last / 5) + step));
}

function methodChooser(schema) {
  const names = schema.items.anyOf[0].enum;
  const options = names.map((name) => [name, term(name)]);
  let touched = false;
  const main = select(options, schema.default[0]);
  const rivals = Array.from({ length: RIVALS }, () =>
    select([["", term("none")], ...options], "", () => (touched = true)),
  );
  const element = h(
    "div.fields",
    labelled(term("method"), main),
    rivals.map((rival, index) => labelled(index ? t("And with") : t("Compare with"), rival)),
  );
  /** Offers the backtest's best methods for comparison, unless the user has chosen. */
  function suggest(best) {
    const others = best.filter((name) => name !== main.value && names.includes(name));
    if (!touched) rivals.forEach((rival, index) => (rival.value = others[index] ?? ""));
  }
  const read = () => [...new Set([main, ...rivals].map((list) => list.value).filter(Boolean))];
  return { element, read, suggest };
}

export async function projectionForm(dataset) {
  const { properties } = (await analyses()).get(TOTALS).request;
  const population = { dataset: dataset.name, version: dataset.version };
  const censuses = datesOf(dataset.reading.totals);
  const years = suggestedYears(censuses);
  const dates = field(
    term("dates"),
    { ...properties.dates, description: "A bare year means 1 July." },
    years,
    true,
  );
  const methods = methodChooser(properties.methods);
  const levels = [0.8, 0.9, 0.95].map((level) => [
    level,
    t("{level}% interval", { level: 100 * level }),
  ]);
  const interval = select([...levels, ["", term("none")]]);
  const intervalField = labelled(term("interval"), interval);
  const controls = field(term("controls"), properties.controls, [
    dataset.columns.includes("parent") ? { area: null } : {},
  ]);
  const round = h("input", { type: "checkbox", checked: true });
  const byAge = h("input", {
    type: "checkbox",
    onchange: () => (methods.element.hidden = intervalField.hidden = byAge.checked),
  });
  const hasAges = ["age", "sex"].every((column) => dataset.columns.includes(column));

  async function project() {
    const shared = {
      population,
      dates: dates.read(),
      controls: controls.read(),
      round: round.checked,
    };
    const run = byAge.checked
      ? await post(`/v1/${BY_AGE}`, shared)
      : await post(`/v1/${TOTALS}`, {
          ...shared,
          methods: methods.read(),
          interval: Number(interval.value) || undefined,
        });
    go(path`/runs/${run.id}`);
  }

  const element = form(
    t("Run the projection"),
    project,
    h("div.fields", dates.element, intervalField),
    methods.element,
    hasAges && labelled(t("Project by age and sex"), byAge),
    labelled(t("Whole persons that still add up"), round),
    disclosure(t("Make the areas add up to an official total"), controls.element),
    h(
      "a",
      { href: link(`/analyses/${TOTALS}`, { dataset: dataset.name }) },
      t("Open the form with every option"),
    ),
  );
  return { element, suggest: methods.suggest };
}
