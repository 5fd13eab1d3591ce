// Makes a schedule that repeats a run each year, and whenever one of its datasets changes.

import { mayWrite, path, post } from "../core/api.js";
import { t } from "../core/language.js";
import { go } from "../core/navigation.js";
import { action } from "../ui/controls.js";

const datasetsOf = ({ inputs }) => [
  ...new Set(Object.values(inputs).flatMap(({ dataset }) => dataset ?? [])),
];

/** A request that takes the latest version of each dataset. */
const unpinned = (request) =>
  JSON.parse(JSON.stringify(request), (_, value) =>
    value?.dataset ? { ...value, version: undefined } : value,
  );

export function updateButton(result, outlet) {
  const { run } = result;
  const datasets = datasetsOf(run);

  async function schedule() {
    const name = `${datasets[0].slice(0, 90)}-${run.id.slice(0, 8)}`;
    const today = new Date();
    // 29 February would come only in leap years.
    const day = Math.min(today.getDate(), 28);
    try {
      await post("/v1/schedules", {
        name,
        cron: `0 0 ${day} ${today.getMonth() + 1} *`,
        timezone: "UTC",
        on_datasets: datasets,
        steps: [{ analysis: run.analysis, request: unpinned(await result.request()) }],
      });
      await post(path`/v1/schedules/${name}/firings`);
    } catch (error) {
      if (error.status !== 409) throw error; // This run has its schedule already.
    }
    go(path`/schedules/${name}`);
  }

  return mayWrite() && datasets.length > 0 && action(t("Update this every year"), outlet, schedule);
}
