// Makes a schedule that repeats a chain of runs each year, and whenever one of its datasets changes.

import { get, mayWrite, path, post } from "../core/api.js";
import { t } from "../core/language.js";
import { go } from "../core/navigation.js";
import { action } from "../ui/controls.js";
import { chainOf, datasetsOf } from "./chain.js";

/** A step takes the latest version of each dataset, and the new run of each earlier step. */
async function stepFor(run, chain) {
  const request = JSON.stringify(await get(path`/v1/runs/${run.id}/request`));
  function unpinned(_, value) {
    if (value?.dataset) return { ...value, version: undefined };
    const step = value?.table ? chain.findIndex(({ id }) => id === value.run) : -1;
    return step < 0 ? value : { ...value, run: `step:${step + 1}` };
  }
  return { analysis: run.analysis, request: JSON.parse(request, unpinned) };
}

async function schedule(run, chain) {
  const datasets = datasetsOf(...chain);
  const name = `${datasets[0].slice(0, 90)}-${run.id.slice(0, 8)}`;
  const steps = await Promise.all(chain.map((one) => stepFor(one, chain)));
  steps[chain.findIndex(({ id }) => id === run.id)].result = true;
  const today = new Date();
  // 29 February would come only in leap years.
  const cron = `0 12 ${Math.min(today.getDate(), 28)} ${today.getMonth() + 1} *`;
  try {
    await post("/v1/schedules", { name, cron, timezone: "UTC", on_datasets: datasets, steps });
    await post(path`/v1/schedules/${name}/firings`);
  } catch (error) {
    if (error.status !== 409) throw error; // This run has its schedule already.
  }
  go(path`/schedules/${name}`);
}

export async function updateButton(run, derived, outlet) {
  const chain = mayWrite() ? await chainOf(run, derived) : [];
  return (
    chain.length > 0 && action(t("Update this every year"), outlet, () => schedule(run, chain))
  );
}
