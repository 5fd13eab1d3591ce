// Follows a run until it has finished.

import { Problem, get, mayWrite, path, post } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { t, term } from "../core/language.js";
import { action } from "./controls.js";

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Shows progress in `outlet`. Gives the finished run, or null if the user left the page. */
export async function follow(run, outlet) {
  const address = path`/v1/runs/${run.id}`;
  const [bar, stage, failure] = [
    h("progress", { "aria-label": t("Progress") }),
    h("p", { role: "status" }),
    h("div"),
  ];
  const cancel = mayWrite() && action(t("Cancel"), failure, () => post(`${address}/cancel`));
  fill(outlet, h("div.progress", stage, bar, cancel), failure);
  for (let wait = 250; !run.finished_at; wait = Math.min(1.3 * wait, 2000)) {
    const { progress } = run;
    stage.textContent = progress ? `${term(progress.stage)}…` : t("Waiting for its turn…");
    if (progress) Object.assign(bar, { max: progress.steps, value: progress.step - 0.5 });
    await pause(wait);
    if (!outlet.isConnected) return null;
    run = await get(address);
  }
  fill(outlet);
  return run;
}

export const failureOf = (run) => new Problem(run.error);

/** Makes a run and follows it. Gives null if it was cancelled, or the user left the page. */
export async function carryOut(route, request, outlet) {
  const run = await follow(await post(`/v1/${route}`, request), outlet);
  if (run?.error) throw failureOf(run);
  return run?.status === "succeeded" ? run : null;
}
