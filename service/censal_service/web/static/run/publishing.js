import { get, send, session } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { t } from "../core/language.js";
import { redraw } from "../core/navigation.js";
import { action, form, labelled, select } from "../ui/controls.js";

/** Publishes or withdraws the run or the schedule at `address`. Only an admin may. */
export function publishButton(address, isPublished, outlet, usualMap) {
  const change = (method, query) => send(method, `${address}/publication`, { query }).then(redraw);

  async function ask() {
    const [{ maps }, usual] = await Promise.all([get("/v1/maps"), usualMap?.()]);
    const [censuses, related] = [0, 1].map(() => h("input", { type: "checkbox" }));
    const map = select([["", t("No map")], ...maps.map(({ name }) => [name, name])], usual);
    const publish = () =>
      change("PUT", {
        censuses: censuses.checked,
        related: related.checked,
        map: map.value || undefined,
      });
    const question = form(
      t("Make it public"),
      publish,
      h("p", t("Anyone who has the address will be able to read the results, with no key.")),
      labelled(t("Include the censuses"), censuses),
      labelled(t("Include households and pupils in its reports"), related),
      maps.length > 0 && h("div.toolbar", labelled(t("Map"), map)),
    );
    fill(outlet, h("div.card.no-print", question));
    censuses.focus();
  }

  if (session.caller.role !== "admin") return null;
  return isPublished
    ? action(t("Withdraw"), outlet, () => change("DELETE"))
    : action(t("Publish"), outlet, ask);
}
