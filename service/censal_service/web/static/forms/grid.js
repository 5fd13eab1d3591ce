// A small table to type rows into.

import { h } from "../core/dom.js";
import { t, term } from "../core/language.js";
import { button, select } from "../ui/controls.js";
import { tableFrame } from "../ui/tables.js";
import { scalarInput } from "./scalar-fields.js";

/** It shows the columns that are required or in use, and offers the others. */
export function grid(title, { properties, required = [] }, given = []) {
  const used = new Set([...required, ...given.flatMap(Object.keys)]);
  const declared = Object.keys(properties);
  const columns = [];
  const rows = new Set();
  const [body, corner] = [h("tbody"), h("td")];
  const table = tableFrame(title, corner, body);

  function addCell(row, column) {
    const stated = row.values[column];
    // The service reads a sex in any of the languages.
    const value = column === "sex" && ["female", "male"].includes(stated) ? term(stated) : stated;
    const schema = properties[column] ?? {
      type: typeof given[0][column] === "number" ? "number" : "string",
    };
    const input = (row.inputs[column] = scalarInput(
      { ...schema, examples: null },
      value ?? undefined,
    ));
    input.element.ariaLabel = term(column);
    row.element.lastChild.before(h("td", input.element));
  }

  function addColumn(column) {
    columns.push(column);
    corner.before(h("th", { scope: "col" }, term(column)));
    for (const row of rows) addCell(row, column);
  }

  function addRow(values = {}) {
    const remove = button(
      "×",
      () => {
        rows.delete(row);
        row.element.remove();
        rowAdder.focus();
      },
      { class: "quiet", "aria-label": t("Remove the row") },
    );
    const row = { values, inputs: {}, element: h("tr", h("td", remove)) };
    for (const column of columns) addCell(row, column);
    rows.add(row);
    return body.appendChild(row.element);
  }

  function read() {
    const cellsOf = (row) =>
      columns
        .map((column) => [column, row.inputs[column].read()])
        .filter(([, value]) => value !== undefined);
    return [...rows]
      .map(cellsOf)
      .filter((cells) => cells.length)
      .map(Object.fromEntries);
  }

  const others = declared.filter((column) => !used.has(column));
  const rowAdder = button(t("Add a row"), () => addRow().querySelector("input, select").focus());
  const columnAdder = select(
    [["", t("Add a column")], ...others.map((column) => [column, term(column)])],
    "",
    (column) => {
      addColumn(column);
      columnAdder.selectedOptions[0].remove();
    },
  );
  columnAdder.ariaLabel = t("Add a column");
  for (const column of new Set([...declared.filter((name) => used.has(name)), ...used]))
    addColumn(column);
  for (const values of given.length ? given : [{}]) addRow(values);
  return {
    element: h(
      "div.stack.grid",
      table,
      h("div.actions", rowAdder, others.length > 0 && columnAdder),
    ),
    read,
  };
}
