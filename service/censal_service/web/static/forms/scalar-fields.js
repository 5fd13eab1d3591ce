// Inputs for numbers, texts, choices, and short lists of them.

import { h } from "../core/dom.js";
import { numberText, parseNumber, t, term } from "../core/language.js";
import { described, labelled, select } from "../ui/controls.js";

const SCALARS = ["string", "number", "integer", "boolean"];

const typesOf = (schema) => [schema.type].flat().filter((type) => type !== "null");
const isNumeric = (schema) => typesOf(schema).every((type) => ["number", "integer"].includes(type));

export const isScalar = (schema) => typesOf(schema).some((type) => SCALARS.includes(type));
export const isScalarList = (schema) => schema.type === "array" && isScalar(schema.items);

function textInput(schema, value) {
  const element = h("input", { value, placeholder: schema.examples?.[0] });
  return { element, read: () => element.value.trim() || undefined };
}

/** What is not a number goes as it was typed, for the service to point at. */
const numberOrText = (text) => (Number.isFinite(parseNumber(text)) ? parseNumber(text) : text);

const asTyped = (value) => (typeof value === "number" ? numberText(value) : value);

/** A browser's own number input would read a Colombian's 600.000 as 600. */
function numberInput(schema, value) {
  const read = () => (element.value.trim() ? numberOrText(element.value) : undefined);
  const element = h("input", {
    value: numberText(value ?? ""),
    // Some phones' keypads have no minus sign.
    inputmode: (schema.minimum ?? schema.exclusiveMinimum) >= 0 && "decimal",
    // Shows how it was read.
    onchange: () => (element.value = asTyped(read() ?? "")),
  });
  return { element, read };
}

function choiceInput(schema, value) {
  const options = schema.enum.filter((option) => option !== null);
  const blank = schema.default == null ? [["", ""]] : [];
  const element = select([...blank, ...options.map((option) => [option, term(option)])], value);
  return { element, read: () => options.find((option) => String(option) === element.value) };
}

/** A flag with no default may be left unsaid, and so needs three states. */
function flagInput(schema, value) {
  if (schema.default == null) return choiceInput({ enum: [true, false] }, value);
  const element = h("input", { type: "checkbox", checked: value });
  return { element, read: () => element.checked };
}

function listInput({ items }, values = []) {
  const written = (list = []) => list.map(asTyped).join(", ");
  const split = (text, separator) =>
    text
      .split(separator)
      .map((part) => part.trim())
      .filter(Boolean);
  // A comma with no space after it separates too, unless it is within a number: 1,000.
  const fits = items.type === "integer" ? Number.isInteger : Number.isFinite;
  const numbersIn = (text) =>
    (fits(parseNumber(text)) ? [text] : split(text, ",")).map(numberOrText);
  function read() {
    // What was given may hold commas of its own.
    if (values.length && element.value === element.defaultValue) return values;
    const list = isNumeric(items)
      ? split(element.value, /;|,\s/).flatMap(numbersIn)
      : split(element.value, /[,;]/);
    return list.length ? list : undefined;
  }
  const element = h("input", {
    value: written(values),
    onchange: () => (element.value = written(read())),
  });
  return { element, read };
}

/** An input with no label. */
export function scalarInput(schema, value) {
  if (isScalarList(schema)) return listInput(schema, value);
  if (schema.enum) return choiceInput(schema, value);
  if (typesOf(schema).includes("boolean")) return flagInput(schema, value);
  return isNumeric(schema) ? numberInput(schema, value) : textInput(schema, value);
}

export function scalarField(label, schema, value, required) {
  const { element, read } = scalarInput(schema, value);
  element.required = required && element.type !== "checkbox";
  const help = [
    described(schema.description),
    isScalarList(schema) && ` ${t("Separate them with commas.")}`,
  ];
  return { element: labelled(label, element, help.some(Boolean) && help), read };
}
