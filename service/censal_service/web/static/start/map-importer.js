// Takes a file of boundaries, stores it as a map, and says which areas do not match.

import { path, post } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { t } from "../core/language.js";
import { button, disclosure, labelled, select } from "../ui/controls.js";
import { loading, problemNotice } from "../ui/notices.js";
import { dropZone } from "./drop-zone.js";
import { nameFor } from "./importer.js";

const unmatched = (title, { count, areas } = {}) =>
  count > 0 &&
  h("small", h("b", `${title} (${count}): `), areas.slice(0, 8).join(", "), count > 8 && "…");

export class MapImporter {
  map;
  waiting; // A file that came with the censuses, and is read once they are stored
  #file;
  #element;

  /** `matchTo()` may name the dataset whose areas the map is of. */
  constructor({ matchTo, onChange } = {}) {
    Object.assign(this, { matchTo, onChange });
  }

  render() {
    this.#element = h("div.stack.importer", { tabindex: -1 });
    this.#show();
    if (this.waiting) this.#store(this.waiting);
    return this.#element;
  }

  reset() {
    this.map = undefined;
  }

  #show(failure) {
    const take = ([file]) => this.#store(file);
    const help = t("The areas' boundaries, as GeoJSON or a zipped shapefile.");
    fill(
      this.#element,
      this.map ? this.#stored() : dropZone(take, { title: t("Map"), help, single: true }),
      failure && problemNotice(failure),
    );
  }

  async #store(file, property) {
    [this.#file, this.waiting] = [file, undefined];
    fill(this.#element, loading(t("Reading {file}…", { file: file.name })));
    const query = { dataset: this.matchTo?.(), property };
    this.storing = post(path`/v1/maps/${nameFor([file])}`, file, query).then(
      (map) => {
        this.map = map;
        this.#show();
        this.onChange?.(map);
      },
      (error) => this.#show(error),
    );
  }

  #stored() {
    const { name, version, reading } = this.map;
    const names = [...new Set([reading.code_property, ...reading.properties])];
    const property = select(
      names.map((one) => [one, one]),
      reading.code_property,
      (chosen) => this.#store(this.#file, chosen),
    );
    const summary = t("{name}, version {version}. Areas: {areas}.", {
      name,
      version,
      areas: reading.areas,
    });
    const restart = () => {
      this.reset();
      this.#show();
    };
    return h(
      "div.stack.tight.stored",
      h("div", h("strong", t("Map")), h("p.done", summary)),
      unmatched(t("Not on the map"), reading.without_shape ?? undefined),
      unmatched(t("Not in the censuses"), reading.without_data ?? undefined),
      disclosure(
        t("Correct how it is read"),
        labelled(t("The property that holds the codes"), property),
      ),
      h("div.actions", button(t("Choose another file"), restart, { class: "quiet" })),
    );
  }
}
