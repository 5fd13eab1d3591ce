// The hints that correct how a file is read.

import { h, newId } from "../core/dom.js";
import { t, term } from "../core/language.js";
import { group, objectFields } from "../forms/object-fields.js";
import { scalarField } from "../forms/scalar-fields.js";
import { labelled } from "../ui/controls.js";
import { table } from "../ui/tables.js";

const MEANINGS = [
  "area",
  "name",
  "parent",
  "date",
  "sex",
  "age",
  "population",
  "births",
  "deaths",
  "ignore",
];

// The API explains these hints as parts of an address, or spells a choice in two ways.
const REWORDED = {
  date: {
    description: "The date of a file that has none, or the day of each census: `2010-06-12`.",
  },
  sex: { description: "What each code for sex means: `1:male`, `M:female`." },
  separator: { anyOf: null, type: "string", enum: ["comma", "semicolon", "tab", "|"] },
  decimal: { anyOf: null, type: "string", enum: ["point", "comma"] },
};

/** A hint is a part of an address, and so is one value or a list of them. */
function hintField(label, { anyOf, ...shared }, value) {
  const schema = { ...anyOf?.find(({ type }) => type !== "null"), ...shared };
  return scalarField(label, schema, value ?? shared.default ?? undefined, false);
}

/** `asked` holds the hints that would settle the `doubts`, and `others` the rest. */
export function hintEditor(declared, hints, doubts, reading) {
  const schemas = Object.fromEntries(
    Object.entries(declared).map(([name, schema]) => [name, { ...schema, ...REWORDED[name] }]),
  );
  if (reading?.sheets.length > 1)
    schemas.sheet = { type: "string", enum: [...reading.sheets, "all"] };
  const meanings = reading && meaningEditor(reading.columns, hints.column);
  if (meanings) delete schemas.column;
  const [asked, others] = [true, false].map((isAsked) => {
    const wanted = Object.entries(schemas).filter(([name]) => doubts.includes(name) === isAsked);
    return objectFields(hintField, { properties: Object.fromEntries(wanted) }, hints);
  });
  function read() {
    const given = { ...asked.read(), ...others.read(), ...meanings?.read() };
    return Object.fromEntries(
      Object.entries(given).filter(([name, value]) => value !== declared[name].default),
    );
  }
  return { asked: asked.element, others: [meanings?.element, others.element], read };
}

/** A line for each column of the file, where another meaning can be given to it. */
function meaningEditor(columns, hints = []) {
  const suggestions = h(
    "datalist",
    { id: newId() },
    MEANINGS.map((value) => h("option", { value }, term(value))),
  );
  const hintFor = ({ position }) => hints.find((hint) => hint.startsWith(`${position}:`));
  const rows = columns.map((column) => ({
    ...column,
    input: h("input", {
      list: suggestions.id,
      value: hintFor(column)?.replace(/^\d+:/, ""),
      "aria-label": `${t("Read it instead as")}: ${column.header || column.position}`,
    }),
  }));
  const byHeader = hints.filter((hint) => !columns.map(hintFor).includes(hint));
  const read = () => {
    const changed = rows.filter(({ input }) => input.value.trim());
    return {
      column: [
        ...byHeader,
        ...changed.map(({ position, input }) => `${position}:${input.value.trim()}`),
      ],
    };
  };
  const listed = table(
    t("Columns"),
    [
      { label: t("In the file"), show: (row) => row.header || row.position },
      { label: t("Read as"), show: (row) => term(row.meaning) },
      { label: t("Read it instead as"), show: (row) => row.input },
    ],
    rows,
  );
  return { element: h("div.grid", listed, suggestions), read };
}

/** A date for each of several files, for those that do not state their own. */
export function fileDates(files, given) {
  const inputs = files.map((_, index) =>
    h("input", { value: given[index], placeholder: "2020-04-01" }),
  );
  const fields = files.map(({ name }, index) =>
    labelled(t("Date of {file}", { file: name }), inputs[index]),
  );
  return { element: h("div.fields", fields), read: () => inputs.map(({ value }) => value.trim()) };
}

/** Areas whose names are nearly the same are merged only if the user says that they are one. */
export function pairEditor(nearMisses) {
  const boxes = nearMisses.map(({ pair }) => h("input", { type: "checkbox", value: pair }));
  const questions = nearMisses.map(({ area, like }, index) =>
    labelled(t("“{area}” and “{like}” are the same area", { area, like }), boxes[index]),
  );
  return {
    element: boxes.length > 0 && group(t("Names that are nearly the same"), {}, questions),
    read: () => boxes.filter(({ checked }) => checked).map(({ value }) => value),
  };
}
