// The levels of school in a table of enrolment, and the ages that each follows.

import { allRows, get, path } from "../core/api.js";
import { h } from "../core/dom.js";
import { t, termOrText } from "../core/language.js";
import { distinct, folded } from "../core/rows.js";
import { group } from "../forms/object-fields.js";
import { labelled } from "../ui/controls.js";

// Only a first offer, since each country has its own. The first that fits is taken.
const USUAL_AGES = [
  [/pre.?(escol|school|primar|basic)|inicial|infantil|parvul|kinder/, "3-5"],
  [/fundamental/, "6-14"],
  [/primar|element/, "6-11"],
  [/medi[ao]|bachiller|high.school/, "15-17"],
  [/secundar|secondar/, "12-17"],
  [/superior|universi|terciar|tertiar/, "18-24"],
  [/matricula|alumno|aluno|estudiante|pupil|student|enrol/, "6-17"],
];

const usualAges = (level) => USUAL_AGES.find(([words]) => words.test(folded(level)))?.[1];
const letters = (name) => folded(name).replace(/[^\p{L}\d]/gu, "");

/** Levels are the labels of a column, or else the columns of figures. */
async function levelsOf({ name, version, columns, reading }) {
  const address = path`/v1/datasets/${name}/rows`;
  if (columns.includes("activity"))
    return distinct(await allRows(address, { version, sum_by: "activity,date" }), "activity");
  const { rows } = await get(address, { version });
  const headed = (column) =>
    reading.columns.find(({ header }) => letters(header) === letters(column))?.header ?? column;
  const levels = columns
    .filter((column) => rows.some((row) => typeof row[column] === "number"))
    .filter((column) => column !== "participants")
    .map(headed);
  return columns.includes("participants") && !levels.some(usualAges) ? ["pupils"] : levels;
}

/** `read` gives a request's `levels`. Ages are asked for where only the censuses have them. */
export async function levelEditor(enrolment, censuses) {
  const levels = await levelsOf(enrolment);
  if (enrolment.columns.includes("age") || !censuses.columns.includes("age"))
    return { read: () => Object.fromEntries(levels.map((level) => [level, null])) };
  const inputs = levels.map((level) => [level, h("input", { value: usualAges(level) })]);
  const element = group(
    t("The usual ages of each level of school"),
    {},
    h("small", t("Pupils follow the people of these ages, such as 6-11. A blank is left out.")),
    h(
      "div.fields.narrow-fields",
      inputs.map(([level, input]) => labelled(termOrText(level), input)),
    ),
  );
  const given = () => inputs.map(([level, { value }]) => [level, value.trim()]);
  return { element, read: () => Object.fromEntries(given().filter(([, ages]) => ages)) };
}
