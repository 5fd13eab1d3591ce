// Tables. A column is {key, label}, and may have `show(row)` and `numeric`.

import { cursorOf, get } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { collator, date, isDate, number, t, term, termOrText } from "../core/language.js";
import { folded } from "../core/rows.js";
import { button, labelled } from "./controls.js";
import { empty, later, message } from "./notices.js";

const PAGE = 15;
const PRINTED_PAGE = 500;
const OWN_TEXT = ["area", "name", "parent", "from_area", "to_area", "reason"];

export function cellText(value, key) {
  if (typeof value === "number") return number(value);
  if (typeof value === "boolean") return value ? t("Yes") : t("No");
  if (value == null || OWN_TEXT.includes(key)) return value ?? "";
  return isDate(value) ? date(value) : termOrText(value);
}

/** The decimals that suit a whole column, or undefined if its numbers differ too much in size. */
function decimalsFor(numbers) {
  const sizes = numbers.filter(Boolean).map(Math.abs);
  const [least, most] = [Math.min(...sizes), Math.max(...sizes)];
  if (numbers.every(Number.isInteger) || (most >= 1000 && least >= 10)) return 0;
  if (most < 1) return least >= 0.0001 ? 5 : undefined;
  // Shares and ratios near 1 differ in their later decimals.
  return least >= 0.01 ? (most < 2 ? 4 : 2) : undefined;
}

/** Columns for rows as the API gives them. */
export const columnsOf = (keys, rows) =>
  keys.map((key) => {
    const numbers = rows.map((row) => row[key]).filter((value) => typeof value === "number");
    const decimals = decimalsFor(numbers);
    const numeric = numbers.length > 0;
    // A bound stands beside its measure, and need not repeat its name.
    const [, measure, part] = key.match(/^(.+)_(lower|upper|standard_error)$/) ?? [];
    const label = term(keys.includes(measure) ? part : key);
    if (key === "message") return { key, label, show: (row) => h("small", message(row)) };
    return { key, label, numeric, show: numeric && ((row) => number(row[key], decimals)) };
  });

const headCell = ({ numeric }, content) =>
  h("th", { scope: "col", class: numeric && "number" }, content);

function bodyRows(columns, rows) {
  const cell = (row, { key, show, numeric }) =>
    h("td", { class: numeric && "number" }, show ? show(row) : cellText(row[key], key));
  return rows.map((row) =>
    h(
      "tr",
      columns.map((column) => cell(row, column)),
    ),
  );
}

export const tableFrame = (title, head, body) =>
  h(
    "div.scroll",
    { tabindex: 0, role: "group", "aria-label": title },
    h("table", h("thead", h("tr", head)), body),
  );

export const table = (title, columns, rows) =>
  tableFrame(
    title,
    columns.map((column) => headCell(column, column.label)),
    h("tbody", bodyRows(columns, rows)),
  );

function pager(turn) {
  const [back, forward] = [button(t("Previous"), () => turn(-1)), button(t("Next"), () => turn(1))];
  const position = h("span", { role: "status" });
  const update = (text, hasBack, hasForward) => {
    position.textContent = text;
    [back.disabled, forward.disabled] = [!hasBack, !hasForward];
    back.hidden = forward.hidden = !hasBack && !hasForward;
  };
  return { element: h("div.pager", position, back, forward), update };
}

function sorted(rows, { key, numeric }, direction) {
  const compare = numeric ? (a, b) => a - b : collator().compare;
  const blanksLast = (a, b) => (a == null) - (b == null);
  return rows.toSorted((a, b) => blanksLast(a[key], b[key]) || direction * compare(a[key], b[key]));
}

/** Searches and sorts in memory, and draws one page, so that its size hardly matters. */
export function searchableTable(title, columns, rows, textOf) {
  const texts = new Map(rows.map((row) => [row, folded(textOf(row))]));
  const body = h("tbody.searchable", {
    onbeforeprint: () => show(0, PRINTED_PAGE),
    onafterprint: () => show(0),
  });
  let [ordered, start] = [rows, 0];
  const search = h("input", { type: "search", oninput: () => show(0) });
  const pages = pager((step) => show(start + step * PAGE));
  const head = columns.map((column, index) =>
    headCell(
      column,
      button(column.label, () => sortBy(index)),
    ),
  );

  function sortBy(index) {
    const descending = head[index].ariaSort === "ascending";
    for (const cell of head) cell.ariaSort = null;
    head[index].ariaSort = descending ? "descending" : "ascending";
    ordered = sorted(rows, columns[index], descending ? -1 : 1);
    show(0);
  }

  function show(from, size = PAGE) {
    const wanted = folded(search.value.trim());
    const found = ordered.filter((row) => texts.get(row).includes(wanted));
    const last = Math.min(from + size, found.length);
    start = from;
    fill(body, bodyRows(columns, found.slice(start, last)));
    const range = t("{first}–{last} of {count}", { first: start + 1, last, count: found.length });
    pages.update(found.length ? range : t("Nothing matches."), start > 0, last < found.length);
  }

  show(0);
  return [
    h("div.toolbar", labelled(t("Search"), search)),
    tableFrame(title, head, body),
    pages.element,
  ];
}

for (const type of ["beforeprint", "afterprint"]) {
  addEventListener(type, () => {
    for (const body of document.querySelectorAll(".searchable"))
      body.dispatchEvent(new Event(type));
  });
}

/** Pages through a list that the service holds. `draw` is given each page's entries. */
export function paged(address, query, name, draw, whenEmpty = empty(t("There are no rows."))) {
  const cursors = [undefined];
  const outlet = h("div");
  const pages = pager((step) => show(page + step));
  let page = 0;

  function show(wanted) {
    fill(
      outlet,
      later(async () => {
        const answer = await get(address, { ...query, limit: PAGE, cursor: cursors[wanted] });
        [page, cursors[wanted + 1]] = [wanted, cursorOf(answer)];
        const hasOthers = page > 0 || answer.next;
        pages.update(
          hasOthers ? t("Page {page}", { page: page + 1 }) : "",
          page > 0,
          Boolean(answer.next),
        );
        return answer[name].length ? draw(answer[name]) : whenEmpty;
      }),
    );
  }

  show(0);
  return h("div.stack", outlet, pages.element);
}

export const storedRows = (title, address, query, keys) =>
  paged(address, query, "rows", (rows) => table(title, columnsOf(keys, rows), rows));
