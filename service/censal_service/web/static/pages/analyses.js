// The list of analyses, and the form of each, generated from its declaration.

import { Problem, download, get, mayWrite, path, post } from "../core/api.js";
import { analyses } from "../core/declarations.js";
import { h } from "../core/dom.js";
import { language, t, term, translatedExample } from "../core/language.js";
import { go, link } from "../core/navigation.js";
import { groupBy } from "../core/rows.js";
import { field } from "../forms/fields.js";
import { objectFields } from "../forms/object-fields.js";
import { action, described, form, heading } from "../ui/controls.js";

// Any other family is listed last, among the tools.
const FAMILIES = ["forecasts", "projections", "backtests", "estimates", "fertility", "ages"];

export async function analysesPage() {
  const families = groupBy((await analyses()).values(), ({ family }) =>
    FAMILIES.includes(family) ? family : "tools",
  );
  const tile = ({ route, summary }) =>
    h(
      "li",
      h(
        "a.tile",
        { href: link(`/analyses/${route}`) },
        h("strong", term(route)),
        described(summary),
      ),
    );
  return [
    heading(t("Analyses"), t("Each form starts from an example that works.")),
    [...FAMILIES, "tools"]
      .filter((family) => families.has(family))
      .map((family) =>
        h(
          "section.stack.tight",
          h("h2", term(`family/${family}`)),
          h("ul.tiles", families.get(family).map(tile)),
        ),
      ),
  ];
}

/** The form starts from the request of `run`, or with the population of `dataset`, or as the example. */
async function startingRequest({ run, dataset }, example) {
  if (run) return get(path`/v1/runs/${run}/request`);
  return dataset ? { population: { dataset } } : translatedExample(example);
}

export async function analysisPage(query, route) {
  const analysis = (await analyses()).get(route);
  if (!analysis) throw new Problem({ status: 404, detail: `There is no analysis ${route}.` });
  const fields = objectFields(
    field,
    analysis.request,
    await startingRequest(query, analysis.example),
  );
  const outlet = h("div");
  async function run() {
    const { id } = await post(`/v1/${route}`, fields.read());
    go(path`/runs/${id}`);
  }
  const template = action(t("Download a blank workbook"), outlet, () =>
    download(`/v1/${route}/template`, { lang: language === "en" ? undefined : language }),
  );
  return [
    heading(term(route), described(analysis.summary), template),
    outlet,
    !mayWrite() && h("p.notice.warning", t("Your key can read results, but not make them.")),
    h("div.card.generated", form(t("Run it"), run, fields.element)),
  ];
}
