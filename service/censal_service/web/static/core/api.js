// Calls to the API. The key lives in this tab's session, and travels only in a header.

import { saveAs } from "./dom.js";

const KEY = "censal.key";
const { root, keyed } = document.documentElement.dataset;

export const session = { caller: null, key: null };
try {
  session.key = sessionStorage.getItem(KEY);
} catch {
  // A frame on another site may be denied storage. Published charts need none.
}

export const needsKey = () => keyed === "true" && !session.key;
export const mayWrite = () => ["writer", "admin"].includes(session.caller?.role);

export function keepKey(key) {
  Object.assign(session, { key, caller: null });
  if (key) sessionStorage.setItem(KEY, key);
  else sessionStorage.removeItem(KEY);
}

/** An RFC 9457 document, thrown. The status 0 means that the service did not answer. */
export class Problem extends Error {
  constructor({ status, detail, errors = [], error_count = 0 }) {
    super(detail);
    Object.assign(this, { status, errors, errorCount: error_count });
  }
}

/** Tags a template so that each value stays one segment: path`/v1/runs/${id}`. */
export const path = (parts, ...values) =>
  String.raw({ raw: parts }, ...values.map(encodeURIComponent));

export function withQuery(address, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values]
      .flat()
      .filter((value) => value !== undefined)
      .map((value) => [name, value ?? ""]),
  );
  return pairs.length ? `${address}?${new URLSearchParams(pairs)}` : address;
}

export const absolute = (address) => location.origin + root + address;

export async function send(method, address, { query, body, key = session.key } = {}) {
  const isJson = body !== undefined && !(body instanceof Blob || body instanceof FormData);
  const headers = {
    ...(key && { Authorization: `Bearer ${key}` }),
    ...(isJson && { "Content-Type": "application/json" }),
  };
  const options = { method, headers, body: isJson ? JSON.stringify(body) : body };
  const response = await fetch(root + withQuery(address, query), options).catch((error) => {
    throw new Problem({ status: 0, detail: error.message });
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ detail: response.statusText }));
  throw new Problem({ ...problem, status: response.status });
}

export const get = async (address, query) => (await send("GET", address, { query })).json();
export const post = async (address, body, query) =>
  (await send("POST", address, { body, query })).json();

/** Takes the cursor alone from `next`, whose host may be wrong behind a proxy. */
export const cursorOf = (page) =>
  page.next ? new URL(page.next, location.href).searchParams.get("cursor") : undefined;

export async function allRows(address, filters, name = "rows") {
  const pages = [];
  let cursor;
  do {
    const page = await get(address, { limit: 100_000, ...filters, cursor });
    pages.push(page[name]);
    cursor = cursorOf(page);
  } while (cursor);
  return pages.flat();
}

/** A link cannot carry the key, so a file is fetched and then saved. */
export async function download(address, query) {
  const response = await send("GET", address, { query });
  const [, filename] = response.headers.get("Content-Disposition").match(/filename="(.*?)"/);
  saveAs(await response.blob(), decodeURIComponent(filename));
}

/** Remembers what `load` resolves to for each list of arguments. A failure is forgotten. */
export function remembered(load) {
  const known = new Map();
  return (...given) => {
    const key = JSON.stringify(given);
    if (!known.has(key)) {
      known.set(key, load(...given));
      known.get(key).catch(() => known.delete(key));
    }
    return known.get(key);
  };
}
