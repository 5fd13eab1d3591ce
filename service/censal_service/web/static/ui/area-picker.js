import { h } from "../core/dom.js";
import { t, term } from "../core/language.js";
import { areaLabel, folded } from "../core/rows.js";
import { button, labelled, select, setOptions } from "./controls.js";

// A browser's list is slow with thousands of options, so a search narrows it.
const MOST_LISTED = 200;

export function areaPicker(areas, first, onChange) {
  const options = areas.map((row) => [row.area, areaLabel(row)]);
  const texts = options.map(([, label]) => folded(label));
  let [found, chosen] = [options, first];
  const list = select([], first, choose);
  const search = h("input", { type: "search", oninput: narrow });
  const position = () => found.findIndex(([area]) => area === chosen);

  function showList() {
    const start = Math.max(0, position() - MOST_LISTED / 2);
    setOptions(
      list,
      found.length ? found.slice(start, start + MOST_LISTED) : [[chosen, t("Nothing matches.")]],
      chosen,
    );
  }

  function choose(area) {
    chosen = area;
    if (position() < 0) [found, search.value] = [options, ""];
    showList();
    onChange(area);
  }

  function narrow() {
    const wanted = folded(search.value.trim());
    found = options.filter((_, index) => texts[index].includes(wanted));
    // `Salinas` is meant before `Las Salinas`.
    const exact = areas.find(({ area, name }) => folded(name ?? area) === wanted)?.area;
    if (exact && exact !== chosen) choose(exact);
    else if (found.length && position() < 0) choose(found[0][0]);
    else showList();
  }

  const step = (by) => found.length && choose(found.at((position() + by) % found.length)[0]);
  showList();
  const element = h(
    "div.toolbar.area-picker",
    labelled(term("area"), list),
    button("‹", () => step(-1), { "aria-label": t("Previous area") }),
    button("›", () => step(1), { "aria-label": t("Next area") }),
    options.length > 20 && labelled(t("Find an area"), search),
  );
  return { element, choose };
}
