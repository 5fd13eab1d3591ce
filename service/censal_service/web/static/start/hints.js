// The hints that correct how a file is read.

import { h, newId } from "../core/dom.js";
import { nameOf, t, term } from "../core/language.js";
import { areaLabel } from "../core/rows.js";
import { group, objectFields } from "../forms/object-fields.js";
import { scalarField } from "../forms/scalar-fields.js";
import { labelled, ticks } from "../ui/controls.js";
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
  "households",
  "participants",
  "activity",
  "ignore",
];
// What may be typed in the user's language, at the end of these hints.
const WORDS = {
  column: [...MEANINGS, "residence"],
  measure: [...MEANINGS, "value", "crude_birth_rate"],
  sex: ["female", "male", "total", "unknown"],
  member: ["all"],
  table: ["all"],
  weight: ["none"],
};

/** The hints with each of those words changed by `change(word, names)`. */
function reworded(hints, change) {
  const each = (names) => (hint) =>
    typeof hint === "string" ? hint.replace(/[^:]+$/, (word) => change(word, names)) : hint;
  const entries = Object.entries(hints).map(([name, given]) => {
    const one = each(WORDS[name] ?? []);
    return [name, Array.isArray(given) ? given.map(one) : one(given)];
  });
  return Object.fromEntries(entries);
}

const labelOf = (word, names) => (names.includes(word) ? term(word) : word);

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
export function hintEditor(declared, given, doubts, reading) {
  const hints = reworded(given, labelOf);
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
    const typed = reworded({ ...asked.read(), ...others.read(), ...meanings?.read() }, nameOf);
    return Object.fromEntries(
      Object.entries(typed).filter(([name, value]) => value !== declared[name].default),
    );
  }
  const isAsked = doubts.includes("column");
  return {
    asked: [isAsked && meanings?.element, asked.element],
    others: [!isAsked && meanings?.element, others.element],
    read,
  };
}

/** A line for each column of the file, where another meaning can be given to it. */
function meaningEditor(columns, hints = []) {
  const suggestions = h(
    "datalist",
    { id: newId() },
    MEANINGS.map((value) => h("option", term(value))),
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
  const question = ({ area, name, like, like_name }) =>
    t("“{area}” and “{like}” are the same area", {
      area: areaLabel({ area, name }),
      like: areaLabel({ area: like, name: like_name }),
    });
  const list = ticks(nearMisses, question);
  return {
    element:
      nearMisses.length > 0 &&
      group(
        t("Names that are nearly the same"),
        {},
        h("small", t("Tick those that are one area, or it will be counted twice.")),
        list.element,
      ),
    read: () => list.read().map(({ pair }) => pair),
  };
}
