// The graphical method: an analyst sets an area's value, with a reason, in a new run.

import { mayWrite, path, post } from "../core/api.js";
import { h } from "../core/dom.js";
import { date, t, term } from "../core/language.js";
import { currentPlace, go } from "../core/navigation.js";
import { scalarField } from "../forms/scalar-fields.js";
import { disclosure, form, labelled, select } from "../ui/controls.js";

/** Gives null unless the run's analysis takes adjustments, and the user may make runs. */
export async function adjustmentForm(result, firstArea) {
  const request = mayWrite() && (await result.request());
  if (!request?.dates || !("adjustments" in request)) return null;
  let area = firstArea;
  const day = select(
    request.dates.map((iso) => [iso, date(iso)]),
    request.dates.at(-1),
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
    const run = await post(`/v1/${result.run.analysis}`, { ...request, adjustments });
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
    ),
  );
  element.classList.add("no-print");
  return { element, setArea: (chosen) => (area = chosen) };
}
