// The language, and the numbers and dates that go with it.

import { get } from "./api.js";

export const LANGUAGES = { es: "Español", pt: "Português", en: "English" };
const CHOICE = "censal.language";

export let language = "en";
export let locale = "en";
let catalogue = {};
let templates = [];
const formats = new Map();

const MOST_CUTS = 5;
const NAME_OR_QUOTED = /('[^']*'|"[^"]*")|[A-Za-z]\w*/g;

const uncapitalized = (label) => label.charAt(0).toLowerCase() + label.slice(1);
const languageOf = (tag) => tag.slice(0, 2).toLowerCase();

export function preferredLanguage() {
  const wanted = [new URLSearchParams(location.search).get("lang")];
  try {
    wanted.push(localStorage.getItem(CHOICE));
  } catch {
    // A frame on another site may be denied storage.
  }
  wanted.push(...navigator.languages.map(languageOf));
  return wanted.find((code) => Object.hasOwn(LANGUAGES, code)) ?? "en";
}

export const rememberLanguage = (code) => localStorage.setItem(CHOICE, code);

export async function useLanguage(code) {
  // The source is in English, and so are the service's messages.
  const parts = [
    "terms",
    ...(code === "en" ? [] : ["phrases", "descriptions", "codes", "messages"]),
  ];
  const load = async (part) => [part, await get(`/assets/locales/${code}/${part}.json`)];
  catalogue = Object.fromEntries(await Promise.all(parts.map(load)));
  language = document.documentElement.lang = code;
  // The region matters: Mexico writes 1,234.5 and Colombia 1.234,5.
  const preferred = navigator.languages.find((tag) => languageOf(tag) === code) ?? code;
  const { region } = new Intl.Locale(preferred.split("@")[0]);
  locale = region ? `${code}-${region}` : code;
  templates = templatesOf(catalogue.messages ?? {});
  formats.clear();
}

const lookUp = (part, key) =>
  Object.hasOwn(catalogue[part] ?? {}, key) ? catalogue[part][key] : null;

/** A phrase of the interface, with its `{placeholders}` filled. */
export function t(phrase, values = {}) {
  return (lookUp("phrases", phrase) ?? phrase).replace(/\{(\w+)\}/g, (whole, name) =>
    typeof values[name] === "number" ? number(values[name]) : (values[name] ?? whole),
  );
}

/** The label for one of the API's names: a column, field, method, option or analysis. */
export function term(name) {
  const known = lookUp("terms", name);
  if (known) return known;
  const [, measure, part] = String(name).match(/^(.+)_(lower|upper|standard_error)$/) ?? [];
  if (part) return `${term(measure)} (${term(part).toLowerCase()})`;
  const words = String(name).replaceAll("_", " ");
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** The label for a value, unless it is plainly a user's own text. */
export function termOrText(text) {
  // A class of size and type may pool either.
  if (/ × /.test(text))
    return text.replace(/all (types|sizes)/, (pool) => term(pool).toLowerCase());
  return /^[a-z][a-z_]*$/.test(text) || lookUp("terms", text) ? term(text) : text;
}

/** A request's example, with its made-up areas and labels in the user's language. */
export const translatedExample = (example) =>
  JSON.parse(JSON.stringify(example), (_, value) =>
    typeof value === "string" ? (lookUp("terms", `example/${value}`) ?? value) : value,
  );

/** The API's name for a label that the user typed, if it is that of one of `names`. */
export const nameOf = (label, names) =>
  names.find((name) => collator("base").compare(term(name), label.trim()) === 0) ?? label;

/** A name, or a hint such as `sex=M:female`, as the forms label it. Null for any other code. */
export function inWords(code) {
  const [, name, value] = code.match(/^([a-z][a-z_]*|\w+:[a-z]+)(?:=(.+))?$/) ?? [];
  if (language === "en" || !name) return null;
  const worded = (text) => text.replace(/[^:]+$/, (last) => lookUp("terms", last) ?? last);
  return value ? `${term(name)}: ${worded(value)}` : worded(name);
}

/** A description from the OpenAPI document in the user's language, or null. */
export const translationOf = (description) =>
  lookUp("descriptions", description.replaceAll("\n", " "));

/** What a warning's or a fault's code means, or null if only its English message says. */
export const meaningOf = (code) => lookUp("codes", code);

/** The most definite come first, as `Give {0}.` fits much. */
function templatesOf(messages) {
  const escaped = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return Object.entries(messages)
    .sort(([one], [other]) => other.length - one.length)
    .map(([english, translation]) => ({
      pattern: new RegExp(
        `^${english
          .split(/\{\d\}/)
          .map(escaped)
          .join("(.*?)")}$`,
      ),
      isWhole: /[.?]$/.test(english),
      translation,
    }));
}

/** A whole sentence, or a phrase that fills a gap in one. */
function translated(text, isWhole) {
  // A gap at the very start must not swallow what the sentence is about.
  const fits = ({ pattern }) => {
    const match = pattern.exec(text);
    return match && !(isWhole && pattern.source.startsWith("^(") && match[1].includes(": "));
  };
  const found = templates.find((one) => one.isWhole === isWhole && fits(one));
  if (!found && isWhole) return translationOf(text) ?? afterItsSubject(text);
  if (!found) return uncapitalized(translationOf(`${text}.`)?.slice(0, -1) ?? "");
  const gaps = found.pattern.exec(text).slice(1);
  // What stands between backticks is a code, and is put in words as a whole.
  const filled = (part, at) =>
    part.replace(/\{(\d)\}/g, (_, index) => (at % 2 ? gaps[index] : particular(gaps[index])));
  return found.translation.split("`").map(filled).join("`");
}

/** A sentence may follow the name of what it is about, such as a file's. */
function afterItsSubject(text) {
  const [, about, first, rest] = text.match(/^(.+?): (.)(.+)$/) ?? [];
  const said =
    about && (translated(first + rest, true) || translated(first.toUpperCase() + rest, true));
  return said && `${particular(about)}: ${said}`;
}

/** A number, some of the API's names, a phrase, or else a user's own text. */
function particular(text) {
  if (/^-?(\d{1,3}(,\d{3})+(\.\d+)?|\d+\.\d+)$/.test(text))
    return number(Number(text.replaceAll(",", "")), text.split(".")[1]?.length ?? 0);
  if (text.includes("; ") && !translationOf(`${text}.`))
    return text.split("; ").map(particular).join("; ");
  return namesInWords(text) || translated(text, false) || text;
}

/** Nothing but the API's names and quoted values, as in `area 'Sur' and sex 'male'`. */
function namesInWords(text) {
  const names = [...text.matchAll(NAME_OR_QUOTED)].filter(([, quoted]) => !quoted);
  if (!names.length || !names.every(([name]) => lookUp("terms", name))) return null;
  const isPath = /^[a-z][\w.]+$/.test(text);
  return (isPath ? text.replaceAll(".", ", ") : text)
    .replace(
      /\b(sex|age|method|kind) '([a-z_]+)'/g,
      (_, key, label) => `${key} '${lookUp("terms", label) ?? label}'`,
    )
    .replace(NAME_OR_QUOTED, (name, quoted) => quoted ?? uncapitalized(term(name)));
}

/** An English message, with `constant_share` and the like in words, unless they are quoted. */
export const plainEnglish = (message) =>
  message.replace(
    /('[^']*'|"[^"]*"|`[^`]*`)|\b[a-z]+(_[a-z]+)+\b/g,
    (name, quoted) => quoted ?? term(name).toLowerCase(),
  );

/** One of the service's messages, with its particulars, or null if a sentence is not known. */
export function translatedMessage(message) {
  const parts = message.trim().split(/(?<=[.?])\s+(?=[^a-z])/);
  // A name such as `Gral. Roca` cuts a sentence, so a few parts may have to make one.
  const saidFrom = { [parts.length]: "" };
  for (let start = parts.length - 1; start >= 0; start--) {
    for (let stop = start + 1; stop <= start + MOST_CUTS && !(start in saidFrom); stop++) {
      const said = stop in saidFrom && translated(parts.slice(start, stop).join(" "), true);
      if (said) saidFrom[start] = `${said} ${saidFrom[stop]}`.trim();
    }
  }
  return saidFrom[0] ?? null;
}

export const messageText = ({ code, message }) =>
  translatedMessage(message) ?? meaningOf(code) ?? plainEnglish(message);

function formatter(Kind, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Kind(locale, options));
  return formats.get(key);
}

/** With no `decimals`, large numbers are whole and small ones keep four digits. */
export function number(value, decimals, signDisplay = "auto") {
  if (value == null) return "–";
  const free =
    Math.abs(value) < 1000 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 };
  const fixed = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const options = { useGrouping: "always", signDisplay, ...(decimals == null ? free : fixed) };
  return formatter(Intl.NumberFormat, options).format(value);
}

export const percent = (value, signDisplay) =>
  value == null ? "–" : number(value, 1, signDisplay) + (language === "es" ? "\u00a0%" : "%");

/** The decimal mark, then the mark of thousands. */
export function separators() {
  const parts = new Intl.NumberFormat(locale).formatToParts(1234567.5);
  return ["decimal", "group"]
    .map((type) => parts.find((part) => part.type === type).value)
    .join("");
}

/** A number as it is typed: in full, with the region's decimal mark and no other. */
export const numberText = (value) => String(value).replace(".", separators()[0]);

/** The number in a text, or NaN. `600.000` could be either of two, so the region decides. */
export function parseNumber(typed) {
  const text = typed.trim().replace(/(?<=\d)\s(?=\d{3}(?!\d))/g, "");
  const [decimal, group] = separators().startsWith(",") ? ",." : ".,";
  const grouped = (mark, point) =>
    new RegExp(`^[-+]?[1-9]\\d{0,2}([${mark}]\\d{3})+([${point}]\\d+)?$`).test(text) &&
    text.replaceAll(mark, "");
  const ungrouped = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(text) && text;
  const digits = grouped(group, decimal) || ungrouped || grouped(decimal, group);
  return digits ? Number(digits.replace(",", ".")) : NaN;
}

export const isDate = (value) => typeof value === "string" && /^\d{4}-[01]\d-[0-3]\d$/.test(value);

// The month is named, since 1/7 is read as two different days.
const DAY = { day: "numeric", month: "short", year: "numeric" };

export function date(iso) {
  if (!isDate(iso)) return iso ?? "–";
  return formatter(Intl.DateTimeFormat, { ...DAY, timeZone: "UTC" }).format(new Date(iso));
}

export function moment(iso) {
  const options = { ...DAY, hour: "numeric", minute: "2-digit" };
  return iso ? formatter(Intl.DateTimeFormat, options).format(new Date(iso)) : "–";
}

export const collator = (sensitivity) => formatter(Intl.Collator, { numeric: true, sensitivity });
