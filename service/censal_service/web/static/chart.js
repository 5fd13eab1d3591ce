// The page of one chart: /charts/{runs|schedules|public}/{id}/{chart}?area=…

import { chartsOf } from "./charts/catalogue.js";
import { ChartPanel } from "./charts/panel.js";
import { Problem, needsKey, withQuery } from "./core/api.js";
import { fill } from "./core/dom.js";
import { preferredLanguage, t, useLanguage } from "./core/language.js";
import { Result } from "./core/result.js";
import { areaPicker } from "./ui/area-picker.js";
import { empty, loading, problemNotice } from "./ui/notices.js";
import { signIn } from "./ui/sign-in.js";

const main = document.querySelector("main");
const [kind, id, name] = location.pathname.split("/").slice(-3).map(decodeURIComponent);
const choices = Object.fromEntries(new URLSearchParams(location.search));

async function showChart() {
  const result = await Result.open(kind, id);
  result.mapName = kind === "public" ? undefined : choices.map;
  const { areas, area, charts } = await chartsOf(result, choices.area);
  const chart = charts.find((candidate) => candidate.name === name);
  if (!chart) {
    const names = charts.map((other) => other.name).join(", ");
    throw new Problem({ status: 404, detail: `This run's charts are: ${names || "none"}.` });
  }
  const areaChart = charts.find((other) => !other.allAreas);
  const openArea = (area) =>
    areaChart && location.assign(withQuery(areaChart.name, { area, lang: choices.lang }));
  const panel = new ChartPanel(
    chart,
    result,
    { ...choices, area: chart.allAreas ? choices.area : area },
    { level: "h1", embeddable: false, openArea },
  );
  // An address that names no area lets the reader choose.
  const picker =
    !choices.area &&
    !chart.allAreas &&
    areas.length > 1 &&
    areaPicker(areas, area, (area) => panel.show({ area }));
  document.title = `${chart.title()} · Censal`;
  fill(main, picker?.element, panel.element);
  await panel.show();
}

/** A key is never asked for inside another site's page. */
const askForKey = () =>
  fill(
    main,
    window.top === window
      ? signIn(show)
      : empty(t("This chart is private. Publish it to show it here.")),
  );

async function show() {
  if (kind !== "public" && needsKey()) return askForKey();
  fill(main, loading());
  try {
    await showChart();
  } catch (error) {
    if (error.status === 401) askForKey();
    else fill(main, problemNotice(error, show));
  }
}

await useLanguage(preferredLanguage());
await show();
