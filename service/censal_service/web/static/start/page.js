// The main path: drop the files, check what was read, choose the year, see the forecast.

import { mayWrite } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { t } from "../core/language.js";
import { go, link } from "../core/navigation.js";
import { heading } from "../ui/controls.js";
import { empty } from "../ui/notices.js";
import { forecastSteps, mapImporter } from "./forecast.js";
import { Importer } from "./importer.js";
import { singleMethods } from "./methods.js";

// The work outlives the page, so that one can look at a result and come back.
const importer = new Importer({
  measure: "population",
  hasExample: true,
  takeMap: (file) => (mapImporter.waiting = file),
});

const step = (number, title, content) =>
  h("section.card.step", h("h2", { tabindex: -1 }, h("span.step-number", number), title), content);

export function startFrom(dataset) {
  importer.dataset = dataset;
  go("/");
}

export function startPage() {
  const title = heading(
    t("Project the population of your areas"),
    t("From a census table to figures that add up, and that say how wrong they may be."),
  );
  if (!mayWrite()) {
    return [
      title,
      empty(
        t("Your key can read results, but not make them."),
        h("a.button", { href: link("/runs") }, t("See the runs")),
      ),
    ];
  }
  const [extras, future] = [h("div.stack"), h("div.stack")];
  const steps = [
    step(1, t("Bring your censuses"), importer.render()),
    step(2, t("Add more, if you have it"), extras),
    step(3, t("Choose the year"), future),
  ];
  importer.onChange = (dataset) => {
    showSteps(dataset, extras, future);
    if (dataset) steps[1].firstChild.focus();
  };
  showSteps(importer.dataset, extras, future);
  return [title, steps];
}

function showSteps(dataset, extras, future) {
  if (!dataset) {
    fill(
      extras,
      h("p.muted", t("A map, births and deaths, official totals, households or pupils.")),
    );
    fill(
      future,
      h("p.muted", t("Then look through the areas, and print a report on any of them.")),
    );
    return;
  }
  const { drops, form } = forecastSteps(dataset);
  fill(extras, drops);
  fill(future, form, singleMethods(dataset));
}
