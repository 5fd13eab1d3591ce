// An area's report. A link cannot carry the key, so the page is fetched and shown here.

import { absolute, download, path, send, withQuery } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { locale, t } from "../core/language.js";
import { keepInAddress, link } from "../core/navigation.js";
import { Result } from "../core/result.js";
import { distinct } from "../core/rows.js";
import { areaPicker } from "../ui/area-picker.js";
import { action, button, disclosure, heading, snippet } from "../ui/controls.js";
import { later } from "../ui/notices.js";

const LISTINGS = ["totals", "population", "households", "participants"];

export const hasReport = (result) =>
  /^(forecasts|projections|estimates)/.test(result.run.analysis) &&
  (["totals", "population"].some((name) => result.has(name, "date", "population")) ||
    Boolean(result.run.inputs.projected?.run));

export async function reportPage(query, id) {
  const result = await Result.open("runs", id);
  const areas = await result.areas(LISTINGS.find((name) => result.has(name)));
  const parents = distinct([...areas, ...(await result.areas("parents"))], "parent");
  const places = [
    { area: "", name: t("All areas") },
    ...(parents.length > 1 ? parents.sort() : []).map((area) => ({ area })),
    ...areas,
  ];
  const address = path`/v1/runs/${id}/report`;
  const choices = { area: query.area, lang: locale, method: query.method, variant: query.variant };
  const [sheet, failure, sharing] = [h("div"), h("div"), h("div.no-print")];
  const back = h("a.button", t("Back to the charts"));

  function show(area) {
    choices.area = area || undefined;
    const isArea = areas.some((row) => row.area === area);
    back.href = link(path`/runs/${id}`, { ...query, area: isArea ? area : undefined });
    const published = absolute(withQuery(path`/v1/public/${id}/report`, choices));
    fill(
      sharing,
      result.run.published && disclosure(t("Its public address"), snippet("", published)),
    );
    fill(
      sheet,
      later(async () => paper(await (await send("GET", address, { query: choices })).text())),
    );
  }

  const picker = areaPicker(places, query.area ?? "", (area) => {
    keepInAddress({ area: area || undefined });
    show(area);
  });
  show(query.area);
  const title = heading(
    t("Population report"),
    null,
    button(t("Print"), () => print(), { class: "primary" }),
    action(t("Save as one file"), failure, () => download(address, { ...choices, download: true })),
    back,
  );
  title.classList.add("no-print");
  return [title, failure, areas.length > 1 && picker.element, sharing, sheet];
}

/** The shadow root keeps the report's styles and the workbench's apart. */
function paper(html) {
  const page = new DOMParser().parseFromString(html, "text/html");
  const host = h("section.paper");
  host.attachShadow({ mode: "open" }).append(...page.querySelectorAll("style, article"));
  return host;
}
