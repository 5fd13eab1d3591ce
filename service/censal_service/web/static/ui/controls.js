// Labelled inputs, buttons and sections.

import { fill, h, newId } from "../core/dom.js";
import { t, translationOf } from "../core/language.js";
import { problemNotice, withCode } from "./notices.js";

/** A description from the API. One that has no translation is marked as English. */
export function described(text) {
  if (!text) return null;
  const [assumes, needs] = text.split(" Needs: ");
  if (needs) return [described(assumes), ` ${t("Needs:")} `, described(needs)];
  const translated = translationOf(text);
  return h("span", { lang: !translated && "en" }, withCode(translated ?? text));
}

export function labelled(label, control, help) {
  control.id = newId();
  const note = help && h("small", { id: newId() }, help);
  if (note) control.setAttribute("aria-describedby", note.id);
  const caption = h("label", { for: control.id }, label);
  return control.type === "checkbox"
    ? h("div.field.check", control, caption, note)
    : h("div.field", caption, control, note);
}

/** `options` are pairs of a value and its label. */
export function select(options, chosen, onChange) {
  const element = h("select", { onchange: () => onChange?.(element.value) });
  return setOptions(element, options, chosen);
}

export const setOptions = (element, options, chosen) =>
  fill(
    element,
    options.map(([value, label]) => h("option", { value, selected: value === chosen }, label)),
  );

/** A box for each item, and one for all of them. `read` gives the items that are ticked. */
export function ticks(items, labelOf) {
  const boxes = items.map(() => h("input", { type: "checkbox" }));
  const all = h("input", {
    type: "checkbox",
    onchange: () => boxes.forEach((box) => (box.checked = all.checked)),
  });
  const list = items.map((item, index) => labelled(labelOf(item), boxes[index]));
  return {
    element: [items.length > 2 && labelled(h("b", t("Tick them all")), all), h("div.ticks", list)],
    read: () => items.filter((_, index) => boxes[index].checked),
  };
}

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", onclick, ...attributes }, label);

/** Runs `work` unless `control` is already at work, and shows any failure in `outlet`. */
async function attempt(control, outlet, work) {
  if (control.ariaBusy) return;
  control.ariaBusy = "true";
  fill(outlet);
  try {
    await work();
  } catch (error) {
    fill(outlet, problemNotice(error)).scrollIntoView({ block: "nearest" });
  } finally {
    control.ariaBusy = null;
  }
}

/** A button that calls the service. */
export function action(label, outlet, work, attributes) {
  const element = button(label, () => attempt(element, outlet, work), attributes);
  return element;
}

export function form(label, work, ...content) {
  const outlet = h("div");
  const submit = h("button.primary", label);
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(submit, outlet, work);
  };
  return h("form.stack", { onsubmit }, content, outlet, h("div.actions", submit));
}

export const card = (title, ...content) => h("section.card", h("h2", title), content);

export const disclosure = (title, ...content) =>
  h("details", h("summary", title), h("div.stack", content));

export const heading = (title, lead, ...actions) =>
  h("div.heading", h("div", h("h1", title), lead && h("p.lead", lead)), h("div.actions", actions));

/** Pairs of a name and its value. Those with no value are skipped. */
export function facts(pairs) {
  const known = pairs.filter(([, value]) => value || value === 0);
  return h(
    "dl.facts",
    known.map(([name, value]) => h("div", h("dt", name), h("dd", value))),
  );
}

/** Text to be copied. The clipboard is there only on localhost and over HTTPS. */
export function snippet(title, text) {
  const copy = button(
    t("Copy"),
    async () => {
      await navigator.clipboard.writeText(text);
      copy.textContent = t("Copied");
    },
    { class: "quiet" },
  );
  return h(
    "div.snippet",
    h("div", h("strong", title), navigator.clipboard && copy),
    h("pre", { tabindex: 0 }, text),
  );
}
