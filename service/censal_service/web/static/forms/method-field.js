// The choice of one method, with its options.

import { fill, h } from "../core/dom.js";
import { t, term } from "../core/language.js";
import { described, disclosure, labelled, select } from "../ui/controls.js";
import { objectFields } from "./object-fields.js";

export const isMethod = (schema) =>
  Boolean(schema.anyOf?.[0].enum && schema.anyOf[1]?.properties?.name?.const);

/** `field` builds the field of each option. */
export function methodField(field, label, schema, value) {
  const [names, ...methods] = schema.anyOf;
  const given = typeof value === "string" ? { name: value } : (value ?? {});
  const outlet = h("div.stack");
  const blank = given.name ? [] : [["", ""]];
  const chooser = select(
    [...blank, ...names.enum.map((name) => [name, term(name)])],
    given.name,
    show,
  );
  let options;

  function show() {
    const method = methods.find(({ properties }) => properties.name.const === chooser.value);
    if (!method) return fill(outlet);
    const { name, ...properties } = method.properties;
    options = objectFields(field, { properties }, chooser.value === given.name ? given : {});
    fill(
      outlet,
      disclosure(
        t("Assumptions and options"),
        h("small", described(method.description)),
        options.element,
      ),
    );
  }

  show();
  return {
    element: h("div.method", labelled(label, chooser, described(schema.description)), outlet),
    read: () => (chooser.value ? { name: chooser.value, ...options.read() } : undefined),
  };
}
