// The graphical method: an analyst sets an area's value, with a reason, in a new run.

import { get, mayWrite, path } from "../core/api.js";
import { h } from "../core/dom.js";
import { date, t, term } from "../core/language.js";
import { currentPlace, go } from "../core/navigation.js";
import { datesOf } from "../core/rows.js";
import { scalarField } from "../forms/scalar-fields.js";
import { disclosure, form, labelled, select } from "../ui/controls.js";
import { carryOut } from "../ui/progress.js";

/** A forecast's request may name only its last date. */
async function forecastDates(result, area) {
  const rows = result.has("totals", "basis") ? await result.rows("totals", { area }) : [];
  return datesOf(rows.filter((row) => row.basis !== "census"));
}

/** Gives null unless the run's analysis takes adjustments, and the user may make runs. */
export async function adjustmentForm(result, firstArea, derived) {
  const request = mayWrite() && (await result.request());
  if (!request || !("adjustments" in request)) return null;
  const dates = request.dates ?? (await forecastDates(result, firstArea));
  if (!dates.length) return null;
  const progress = h("div");
  let area = firstArea;
  const day = select(
    dates.map((iso) => [iso, date(iso)]),
    dates.at(-1),
  );
  const kind = select(["fix", "add", "ceiling"].map((name) => [name, term(name)]));
  const value = scalarField(t("Persons"), { type: "number" }, undefined, true);
  const reason = h("input", {
    required: true,
    placeholder: t("A new housing estate, a mine that closes…"),
  });

  async function adjust() {
    const added = {
      area,
      date: day.value,
      kind: kind.value,
      value: value.read(),
      reason: reason.value,
    };
    const isKept = (row) =>
      ["area", "date", "kind"].some((key) => (row[key] ?? undefined) !== added[key]);
    const adjustments = [...(await result.inputRows("adjustments")).filter(isKept), added];
    const run = await carryOut(result.run.analysis, { ...request, adjustments }, progress);
    if (!run) return;
    // Its households and pupils follow, or the new report would lack them.
    for (const { id, analysis } of derived) {
      const own = await get(path`/v1/runs/${id}/request`);
      const projected = { ...own.projected, run: run.id };
      if (!(await carryOut(analysis, { ...own, projected }, progress))) return;
    }
    go(path`/runs/${run.id}`, { ...currentPlace().query, area });
  }

  const element = disclosure(
    t("Set a value for this area"),
    form(
      t("Make a new run"),
      adjust,
      h(
        "p.muted",
        request.reconcile === false
          ? t("It holds from its date on, and no other area changes. This run stays as it is.")
          : t(
              "It holds from its date on, and the other areas absorb the difference. This run stays as it is.",
            ),
      ),
      h(
        "div.fields",
        labelled(term("date"), day),
        labelled(term("kind"), kind),
        value.element,
        labelled(term("reason"), reason),
      ),
      progress,
    ),
  );
  element.classList.add("no-print");
  return { element, setArea: (chosen) => (area = chosen) };
}
