// The runs that a run was made from, and those that were derived from it.

import { allRows, get, path, remembered } from "../core/api.js";

const DERIVED = ["projections/households", "projections/participation"];
// As many as a report reads.
const MOST_DERIVED = 8;

const runAt = remembered((id) => get(path`/v1/runs/${id}`));
const byAge = (one, other) => new Date(one.created_at) - new Date(other.created_at);
const sources = ({ inputs }, kind) => Object.values(inputs).flatMap((input) => input[kind] ?? []);

export const datasetsOf = (...runs) => [...new Set(runs.flatMap((run) => sources(run, "dataset")))];

/** Its households, pupils and other groups, from the oldest run on. */
export async function derivedFrom({ id, created_at }) {
  const filters = { status: "succeeded", created_after: created_at, limit: 1000 };
  const lists = DERIVED.map((analysis) => allRows("/v1/runs", { ...filters, analysis }, "runs"));
  const derived = (await Promise.all(lists))
    .flat()
    .filter((run) => run.inputs.projected?.run === id);
  return derived.sort(byAge).slice(-MOST_DERIVED);
}

/** The run, after all that it was made from. One that no dataset leads to would never change. */
async function changing(run) {
  const earlier = await Promise.all(
    sources(run, "run").map(async (id) => changing(await runAt(id))),
  );
  return earlier.flat().length || datasetsOf(run).length ? [...earlier.flat(), run] : [];
}

/** What must run again when a dataset changes, each run after those that it reads. */
export async function chainOf(run, derived) {
  const own = await changing(run);
  if (!own.length) return [];
  const runs = [...own, ...(await Promise.all(derived.map(changing))).flat()];
  return [...new Map(runs.map((one) => [one.id, one])).values()].sort(byAge);
}
