// The fields of an object. A field is {element, read()}; a blank one reads undefined.

import { h } from "../core/dom.js";
import { term } from "../core/language.js";
import { described } from "../ui/controls.js";

export const group = (label, schema, ...content) =>
  h(
    "fieldset",
    h("legend", label),
    schema.description && h("small", described(schema.description)),
    content,
  );

/** `field` builds each one. Tables and parts take a row each; the rest share rows. */
export function objectFields(field, { properties, required = [] }, value = {}) {
  const fields = Object.entries(properties).map(([name, schema]) => [
    name,
    field(term(name), schema, value[name], required.includes(name)),
  ]);
  for (const [name, { element }] of fields) element.dataset.field = name;
  const read = () =>
    Object.fromEntries(
      fields.map(([name, one]) => [name, one.read()]).filter(([, read]) => read !== undefined),
    );
  return {
    element: h(
      "div.fields",
      fields.map(([, one]) => one.element),
    ),
    read,
  };
}
