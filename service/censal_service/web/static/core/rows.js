// Small operations on the rows of a table.

export const distinct = (rows, column) =>
  [...new Set(rows.map((row) => row[column]))].filter((value) => value != null);

export const datesOf = (rows) => distinct(rows, "date").sort();

export function groupBy(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}

/** One row for each combination of `keys`, with `column` added up over the rest. */
export function addUp(rows, keys, column = "population") {
  const groups = groupBy(rows, (row) => keys.map((key) => row[key]).join("\n"));
  return [...groups.values()].map((group) => ({ ...group[0], [column]: total(group, column) }));
}

export const total = (rows, column) => rows.reduce((sum, row) => sum + Number(row[column]), 0);

export const byDate = (rows) => rows.toSorted((a, b) => (a.date > b.date) - (a.date < b.date));

export function decimalYear(iso) {
  const [year, month, day] = iso.split("-").map(Number);
  const daysInMonth = new Date(Date.UTC(year, month, 0)).getUTCDate();
  return year + (month - 1 + (day - 1) / daysInMonth) / 12;
}

/** The annual rate of compound growth, in percent. */
export function growth(census, row) {
  const years = census && decimalYear(row.date) - decimalYear(census.date);
  return years && census.population > 0 && row.population > 0
    ? 100 * ((row.population / census.population) ** (1 / years) - 1)
    : null;
}

/** The first age and the width of `7`, `0-4` or `85+`. An open group has no width. */
export function ageGroup(label) {
  const [first, last = first] = String(label)
    .split("-")
    .map((part) => parseInt(part, 10));
  return { first, width: String(label).endsWith("+") ? null : last - first + 1 };
}

export const areaLabel = ({ area, name }) =>
  name && area && name !== area ? `${name} (${area})` : (name ?? area);

/** Text as it is searched: `Peñol` is found by `penol`. */
export const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
