// Builds the inputs for a JSON schema.

import { fill, h } from "../core/dom.js";
import { t, term } from "../core/language.js";
import { button, labelled, select } from "../ui/controls.js";
import { isMethod, methodField } from "./method-field.js";
import { group, objectFields } from "./object-fields.js";
import { isScalar, isScalarList, scalarField } from "./scalar-fields.js";
import { isTable, tableField } from "./table-field.js";

/** The forms that a value may take, apart from null. */
function branchesOf(schema) {
  if (!schema.anyOf || isTable(schema) || isMethod(schema)) return [schema];
  const branches = schema.anyOf.filter((branch) => branch.type !== "null").flatMap(branchesOf);
  // A union that includes a table lists the table's three forms among its own.
  const start = branches.findIndex((branch) => branch.title === "Rows");
  if (start >= 0) branches.splice(start, 3, { anyOf: branches.slice(start, start + 3) });
  return branches;
}

export function field(label, declared, given, required = false) {
  const { anyOf, ...shared } = declared;
  const branches = branchesOf(declared).map((branch) => ({ ...branch, ...shared }));
  const value = given ?? declared.default ?? undefined;
  if (branches.length > 1) return unionField(label, branches, value);
  const [schema] = branches;
  if (isTable(schema)) return tableField(label, schema, value, required);
  if (isMethod(schema)) return methodField(field, label, schema, value);
  if (isScalar(schema) || isScalarList(schema)) return scalarField(label, schema, value, required);
  if (schema.properties) return partField(label, schema, value, required);
  return collectionField(label, schema, value);
}

/** A nested object, such as `mortality`. An optional one is built only once it is wanted. */
function partField(label, schema, value, required) {
  const outlet = h("div");
  const used = h("input", {
    type: "checkbox",
    checked: required || value !== undefined,
    onchange: show,
  });
  let fields;
  function show() {
    if (used.checked) fields ??= objectFields(field, schema, value);
    fill(outlet, used.checked && fields.element);
  }
  show();
  const element = group(label, schema, !required && labelled(t("Include"), used), outlet);
  return { element, read: () => (used.checked ? fields.read() : undefined) };
}

/** A list, or an object whose keys the user names, such as `variants`. */
function collectionField(label, schema, value) {
  const isNamed = schema.type === "object";
  const itemSchema = schema.items ?? schema.additionalProperties;
  const isMethods = isMethod(itemSchema);
  const list = h("div.stack");
  const entries = new Set();

  function add(key, item) {
    const name = isNamed && h("input", { value: key, required: true });
    const content = field(isMethods ? term("method") : label, itemSchema, item, true);
    const entry = { name, content };
    const remove = button(
      t("Remove"),
      () => {
        entries.delete(entry);
        element.remove();
        adder.focus();
      },
      { class: "quiet" },
    );
    const element = h(
      "div.entry",
      h("div.stack", name && labelled(term("name"), name), content.element),
      remove,
    );
    entries.add(entry);
    list.append(element);
    return element;
  }

  function read() {
    const pairs = [...entries].map(({ name, content }) => [name.value, content.read() ?? null]);
    if (!pairs.length) return undefined;
    return isNamed ? Object.fromEntries(pairs) : pairs.map(([, item]) => item);
  }

  const adder = button(t("Add"), () => add().querySelector("input, select").focus());
  for (const [key, item] of Object.entries(value ?? {})) add(key, item);
  // The description of a list of methods is about its JSON.
  return { element: group(label, isMethods ? {} : schema, list, h("div.actions", adder)), read };
}

function kindOf(schema) {
  if (isTable(schema)) return { name: t("A table"), fits: (value) => typeof value === "object" };
  if (schema.enum) return { name: t("A choice"), fits: (value) => schema.enum.includes(value) };
  if (isScalar(schema)) return { name: t("One value"), fits: (value) => typeof value !== "object" };
  if (schema.type === "array") return { name: t("A list"), fits: Array.isArray };
  return { name: t("Named entries"), fits: (value) => value?.constructor === Object };
}

/** A value that may take several forms: the user first chooses the form. */
function unionField(label, branches, value) {
  const kinds = branches.map(kindOf);
  const fitting = kinds.findIndex((kind) => kind.fits(value));
  const fields = branches.map((branch, index) =>
    field(
      label,
      { ...branch, description: null, default: null },
      index === fitting ? value : undefined,
    ),
  );
  const outlet = h("div");
  const show = () => fill(outlet, fields[chooser.value].element);
  const chooser = select(
    kinds.map((kind, index) => [index, kind.name]),
    Math.max(fitting, 0),
    show,
  );
  show();
  const element = group(
    label,
    branches[0],
    h("div.toolbar", labelled(t("Given as"), chooser)),
    outlet,
  );
  return { element, read: () => fields[chooser.value].read() };
}
