// The year, whatever else the user has to drop, and the forecast that they make.

import { path } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { t, term } from "../core/language.js";
import { go, link } from "../core/navigation.js";
import { datesOf } from "../core/rows.js";
import { action, labelled, ticks } from "../ui/controls.js";
import { later } from "../ui/notices.js";
import { carryOut } from "../ui/progress.js";
import { levelEditor } from "./enrolment.js";
import { Importer, nameFor } from "./importer.js";
import { MapImporter } from "./map-importer.js";

const zones = () => ({
  births: { title: term("births"), help: t("Those registered in each area, by year.") },
  deaths: { title: term("deaths"), help: t("Those registered in each area, by year.") },
  controls: { title: t("Official totals"), help: t("Figures that the areas must add up to.") },
  households: { title: term("households"), help: t("Those counted at one or more censuses.") },
  pupils: { title: term("pupils"), help: t("Those enrolled in each area, perhaps by level.") },
});

let censuses;
const matchTo = () => censuses.name;
// Totals are of parents, which the censuses' areas would not match.
const importers = {
  births: new Importer({ matchTo, measure: "births" }),
  deaths: new Importer({ matchTo, measure: "deaths" }),
  controls: new Importer({ measure: "population" }),
  households: new Importer({ matchTo, measure: "households" }),
  pupils: new Importer({ matchTo, measure: "participants", onChange: askForLevels }),
};
let levels; // The promise of their editor, while there are pupils
const levelOutlet = h("div");
export const mapImporter = new MapImporter({ matchTo });

// A file's own name might be the censuses' too, and it would then replace them.
const nameBeside = (title) => `${censuses.name.slice(0, 80)}-${nameFor([{ name: title }])}`;

const reference = ({ name, version }) => ({ dataset: name, version });

/** The year that ends in 0 or 5 and lies 15 to 19 years after the last census. */
const usualYear = (last) => 5 * Math.ceil((last + 15) / 5);

/** The changes that the files suggest. Only those that the user ticks are applied. */
function boundaryChanges({ likely_changes: changes }) {
  const label = ({ kind, from_area, to_area }) => `${term(kind)}: ${from_area} → ${to_area}`;
  const list = ticks(changes, label);
  const element =
    changes.length > 0 &&
    h(
      "fieldset",
      h("legend", t("Areas that seem to have changed")),
      h("small", t("Tick those that did, and the earlier censuses are restated on today's areas.")),
      list.element,
    );
  return { element, read: () => list.read().map(({ kind, ...change }) => change) };
}

function askForLevels(enrolment) {
  levels = enrolment && levelEditor(enrolment, censuses);
  fill(levelOutlet, levels && later(async () => (await levels).element));
}

/** The analyses that follow the forecast, each with its own part of the request. */
async function derivations() {
  const [households, pupils] = [importers.households.dataset, importers.pupils.dataset];
  return [
    households && ["projections/households", { households: reference(households) }],
    pupils && [
      "projections/participation",
      { counts: reference(pupils), levels: (await levels).read() },
    ],
  ].filter(Boolean);
}

/** A file that has both births and deaths serves for both. */
function registers() {
  const { births, deaths } = importers;
  const holding = (column, ...both) =>
    both
      .map(({ dataset }) => dataset)
      .find((one, index) => one && (!index || one.columns.includes(column)));
  const given = {
    births: holding("births", births, deaths),
    deaths: holding("deaths", deaths, births),
    controls: importers.controls.dataset,
  };
  return Object.fromEntries(
    Object.entries(given).flatMap(([name, one]) => (one ? [[name, reference(one)]] : [])),
  );
}

async function forecast(until, changes, progress) {
  const run = (route, request) => carryOut(route, request, progress);
  let population = reference(censuses);
  if (changes.length) {
    const restated = await run("boundaries", { population, changes });
    if (!restated) return;
    population = { run: restated.id, table: "population" };
  }
  const made = await run("forecasts", { population, until, round: true, ...registers() });
  if (!made) return;
  const projected = { run: made.id, table: made.tables.population ? "population" : "totals" };
  for (const [route, own] of await derivations())
    if (!(await run(route, { projected, population, ...own, round: true }))) return;
  await mapImporter.storing;
  go(path`/runs/${made.id}`, { map: mapImporter.map?.name });
}

export function forecastSteps(dataset) {
  const all = [...Object.values(importers), mapImporter];
  if (censuses && censuses.name !== dataset.name) all.forEach((one) => one.reset());
  censuses = dataset;
  askForLevels(importers.pupils.dataset);
  const dates = datesOf(dataset.reading.totals);
  const last = parseInt(dates.at(-1), 10) || new Date().getFullYear();
  const year = h("input.year", { type: "number", min: last + 1, value: usualYear(last) });
  const changes = boundaryChanges({ likely_changes: [], ...dataset.reading });
  const [progress, outlet] = [h("div"), h("div")];

  async function start() {
    if (!year.reportValidity()) return;
    const stop = (text) => fill(outlet, h("p.notice.warning", { role: "alert" }, text));
    if (all.some((one) => one.isPending))
      return stop(t("A file above is waiting. Use it, or choose another."));
    if (levels && !Object.keys((await levels).read()).length)
      return stop(t("Give the ages of at least one level of school."));
    await forecast(year.value, changes.read(), progress).finally(() => fill(progress));
  }

  year.required = true;
  const submit = action(t("See the forecast"), outlet, start, { class: "primary" });
  year.onkeydown = ({ key }) => key === "Enter" && submit.click();
  return {
    drops: [
      h(
        "div.drops",
        mapImporter.render(),
        Object.entries(zones()).map(([name, zone]) =>
          importers[name].render({ ...zone, name: nameBeside(zone.title) }),
        ),
      ),
      levelOutlet,
    ],
    form: [
      changes.element,
      dates.length === 1 &&
        h(
          "p.notice.warning",
          t(
            "One census shows no trend. Give an official total, or the areas will stay as they were counted.",
          ),
        ),
      h("div.toolbar", labelled(t("Up to the year"), year), submit),
      progress,
      outlet,
      h(
        "a",
        { href: link("/analyses/forecasts", { dataset: dataset.name }) },
        t("Open the form with every option"),
      ),
    ],
  };
}
