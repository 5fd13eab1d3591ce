// Loading, empty and error states, and warnings.

import { Problem } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import {
  inWords,
  meaningOf,
  plainEnglish,
  t,
  term,
  termOrText,
  translatedMessage,
} from "../core/language.js";
import { groupBy } from "../core/rows.js";

export const loading = (text = t("Loading…")) => h("p.loading", { role: "status" }, text);

export const empty = (text, ...actions) => h("div.empty", h("p", text), actions);

export const badge = (text, tone) => h(`span.badge.${tone}`, text);

export const statusBadge = (status) => badge(term(status), status);

/** An element that shows that it is loading, then what `build` gives, or why that failed. */
export function later(build) {
  const element = h("div.stack");
  async function load() {
    fill(element, loading());
    try {
      fill(element, await build());
    } catch (error) {
      fill(element, problemNotice(error, load));
    }
  }
  load();
  return element;
}

function headline(status) {
  const headlines = {
    0: t("The service does not answer. Check the connection."),
    401: t("This needs a valid key."),
    403: t("You are not allowed to do this."),
    404: t("This was not found. It may have been deleted."),
    409: t("This cannot be done in its present state."),
    413: t("This is larger than the service allows."),
    422: t("Something in the data needs your attention."),
    429: t("The service is busy. Try again in a moment."),
    503: t("The database is unavailable. Try again in a moment."),
  };
  return headlines[status] ?? t("Something went wrong.");
}

export function problemNotice(error, retry) {
  if (!(error instanceof Problem)) console.error(error);
  const faults = (error.errors ?? []).flatMap((fault) => fault.examples ?? fault);
  const unlisted = error.errorCount - faults.length;
  return h(
    "div.notice.error",
    { role: "alert" },
    h("strong", headline(error.status)),
    faults.length
      ? h("ul", faults.map(faultItem))
      : h("p", message({ message: error.message ?? "" })),
    unlisted > 0 && h("p", t("And {count} more.", { count: unlisted })),
    retry && h("button", { type: "button", onclick: retry }, t("Try again")),
  );
}

function faultItem(fault) {
  const place = [
    (fault.table ?? fault.field)?.split(".").map(term).join(" › "),
    fault.row && t("row {row}", { row: fault.row }),
    fault.column &&
      t("column {column}", { column: fault.table ? term(fault.column) : fault.column }),
    fault.value != null && `“${fault.value}”`,
  ].filter(Boolean);
  return h("li", place.length > 0 && h("b", `${place.join(", ")}: `), message(fault));
}

/** The service marks names with backticks. */
export const withCode = (text) =>
  text
    .split("`")
    .map((part, i) => (i % 2 ? h(inWords(part) ? "q" : "code", inWords(part) ?? part) : part));

/** A message with no translation stands in English, under what its code means. */
export function message({ code, message }) {
  const translated = translatedMessage(message);
  if (translated) return h("span", withCode(translated));
  const meaning = meaningOf(code);
  return [meaning, h(meaning ? "small" : "span", { lang: "en" }, withCode(plainEnglish(message)))];
}

/** A few warnings are shown outright; more are folded. */
export function warningNotice(warnings, title = t("Warnings")) {
  if (!warnings.length) return null;
  const list = warningList(warnings);
  const count = list.children.length;
  return h(
    "details.notice.warning",
    { open: count <= 3 },
    h("summary", `${title} (${count})`),
    list,
  );
}

/** Warnings that differ only in their method are shown as one. */
function warningList(warnings) {
  const groups = groupBy(warnings, ({ code, message }) => code + message);
  return h(
    "ul.warnings",
    [...groups.values()].map((alike) => h("li", message(alike[0]), alike.map(concerned))),
  );
}

function concerned({ method, areas = [], names = areas, count }) {
  const shown = names.slice(0, 8);
  const more = shown.length > 0 && count > shown.length;
  const named =
    shown.join(", ") + (more ? ` ${t("and {count} more", { count: count - shown.length })}` : "");
  const text = [method && termOrText(method), named].filter(Boolean).join(": ");
  return text && h("small", text);
}
