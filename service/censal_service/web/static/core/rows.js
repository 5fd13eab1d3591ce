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

const YEAR_FIRST = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ]|$)|^(\d{4})(\d\d)(\d\d)$/i;
const YEAR_LAST = /^(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?:[T ]|$)/i;

/** Gives the ISO form of a column's dates in digits, as the service reads them. Others are kept. */
export function dateReader(column) {
  const isMonthFirst = column.some((given) => YEAR_LAST.exec(String(given).trim())?.[2] > 12);
  const iso = (...parts) => parts.map((part) => part.padStart(2, "0")).join("-");
  return (given) => {
    const text = String(given).trim();
    if (/^\d{4}(\.0)?$/.test(text)) return `${text.slice(0, 4)}-07-01`;
    if (YEAR_FIRST.test(text)) return iso(...YEAR_FIRST.exec(text).slice(1).filter(Boolean));
    const [, first, second, year] = YEAR_LAST.exec(text) ?? [];
    if (!year) return text;
    return isMonthFirst ? iso(year, first, second) : iso(year, second, first);
  };
}

export function decimalYear(iso) {
  const [year, month, day] = iso.split("-").map(Number);
  const daysInMonth = new Date(Date.UTC(year, month, 0)).getUTCDate();
  return year + (month - 1 + (day - 1) / daysInMonth) / 12;
}

/** The first age and the width of `7`, `0-4` or `85+`. An open group has no width. */
export function ageGroup(label) {
  const [first, last = first] = String(label)
    .split("-")
    .map((part) => parseInt(part, 10));
  return { first, width: String(label).endsWith("+") ? null : last - first + 1 };
}

export const areaLabel = ({ area, name }) => (name && name !== area ? `${name} (${area})` : area);

/** Text as it is searched: `Peñol` is found by `penol`. */
export const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
