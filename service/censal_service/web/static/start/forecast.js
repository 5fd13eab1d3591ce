// The year, whatever else the user has to drop, and the forecast that they make.

import { path, post } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { t, term } from "../core/language.js";
import { go, link } from "../core/navigation.js";
import { datesOf } from "../core/rows.js";
import { action, labelled } from "../ui/controls.js";
import { failureOf, follow } from "../ui/progress.js";
import { Importer, nameFor } from "./importer.js";
import { MapImporter } from "./map-importer.js";

const zones = () => ({
  births: { title: term("births"), help: t("Those registered in each area, by year.") },
  deaths: { title: term("deaths"), help: t("Those registered in each area, by year.") },
  controls: { title: t("Official totals"), help: t("Figures that the areas must add up to.") },
  households: { title: term("households"), help: t("Those counted at one or more censuses.") },
});

let censuses;
const matchTo = () => censuses.name;
// Totals are of parents, which the censuses' areas would not match.
const importers = {
  births: new Importer({ matchTo }),
  deaths: new Importer({ matchTo }),
  controls: new Importer(),
  households: new Importer({ matchTo }),
};
const mapImporter = new MapImporter({ matchTo });

// A file's own name might be the censuses' too, and it would then replace them.
const nameBeside = (title) => `${censuses.name.slice(0, 80)}-${nameFor([{ name: title }])}`;

const reference = ({ name, version }) => ({ dataset: name, version });

/** The year that ends in 0 or 5 and lies 15 to 19 years after the last census. */
const usualYear = (last) => 5 * Math.ceil((last + 15) / 5);

async function succeeded(started, outlet) {
  const run = await follow(started, outlet);
  if (run?.error) throw failureOf(run);
  return run?.status === "succeeded" ? run : null;
}

/** The changes that the files suggest. Only those that the user ticks are applied. */
function boundaryChanges({ likely_changes: changes }) {
  const boxes = changes.map(() => h("input", { type: "checkbox" }));
  const label = ({ kind, from_area, to_area }) => `${term(kind)}: ${from_area} → ${to_area}`;
  const element =
    changes.length > 0 &&
    h(
      "fieldset",
      h("legend", t("Areas that seem to have changed")),
      h("small", t("Tick those that did, and the earlier censuses are restated on today's areas.")),
      h(
        "div.fields.ticks",
        changes.map((change, index) => labelled(label(change), boxes[index])),
      ),
    );
  const read = () =>
    changes.filter((_, index) => boxes[index].checked).map(({ kind, ...change }) => change);
  return { element, read };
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
  const run = async (route, request) => succeeded(await post(`/v1/${route}`, request), progress);
  let population = reference(censuses);
  if (changes.length) {
    const restated = await run("boundaries", { population, changes });
    if (!restated) return;
    population = { run: restated.id, table: "population" };
  }
  const made = await run("forecasts", { population, until, round: true, ...registers() });
  if (!made) return;
  const { dataset: households } = importers.households;
  if (households) {
    const projected = { run: made.id, table: made.tables.population ? "population" : "totals" };
    const request = { projected, population, households: reference(households), round: true };
    if (!(await run("projections/households", request))) return;
  }
  await mapImporter.storing;
  go(path`/runs/${made.id}`, { map: mapImporter.map?.name });
}

export function forecastSteps(dataset) {
  const all = [...Object.values(importers), mapImporter];
  if (censuses && censuses.name !== dataset.name) all.forEach((one) => one.reset());
  censuses = dataset;
  const dates = datesOf(dataset.reading.totals);
  const last = parseInt(dates.at(-1), 10) || new Date().getFullYear();
  const year = h("input.year", { type: "number", min: last + 1, value: usualYear(last) });
  const changes = boundaryChanges({ likely_changes: [], ...dataset.reading });
  const [progress, outlet] = [h("div"), h("div")];

  async function start() {
    if (!year.reportValidity()) return;
    if (all.some((one) => one.isPending))
      return fill(
        outlet,
        h(
          "p.notice.warning",
          { role: "alert" },
          t("A file above is waiting. Use it, or choose another."),
        ),
      );
    await forecast(year.value, changes.read(), progress).finally(() => fill(progress));
  }

  year.required = true;
  const submit = action(t("See the forecast"), outlet, start, { class: "primary" });
  year.onkeydown = ({ key }) => key === "Enter" && submit.click();
  return {
    drops: h(
      "div.drops",
      mapImporter.render(),
      Object.entries(zones()).map(([name, zone]) =>
        importers[name].render({ ...zone, name: nameBeside(zone.title) }),
      ),
    ),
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
