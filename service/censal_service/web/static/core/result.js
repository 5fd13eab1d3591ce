// A finished run, at its own address, a schedule's or a public one.

import { allRows, get, path, remembered } from "./api.js";
import { isDate } from "./language.js";
import { addUp, byDate, dateReader, datesOf } from "./rows.js";

// A table of up to this many rows is read whole.
const SMALL = 20_000;
// So many areas fit in an address.
const AREAS_A_REQUEST = 100;
const KEYS = ["method", "variant", "date", "sex", "age"];

export class Result {
  /** `kind` is `runs`, `schedules` or `public`. */
  static async open(kind, id) {
    const address = path`/v1/${kind}/${id}` + (kind === "schedules" ? "/latest" : "");
    return new Result(await get(address), { kind, id, address });
  }

  constructor(run, home = { kind: "runs", id: run.id, address: path`/v1/runs/${run.id}` }) {
    Object.assign(this, { run, ...home });
  }

  columns = (table) => this.run.tables[table].columns;

  has = (table, ...columns) =>
    this.run.tables[table]?.row_count > 0 &&
    columns.every((column) => this.columns(table).includes(column));

  tablesWith = (...columns) =>
    Object.keys(this.run.tables).filter((name) => this.has(name, ...columns));

  /** The column that tells rival projections apart, if there is one. */
  seriesColumn = (table) => ["variant", "method"].find((column) => this.has(table, column));

  tableAddress = (table) => this.address + path`/tables/${table}`;

  /** Filters on columns that the table lacks are ignored. */
  rows = remembered(async (table, filters = {}) => {
    const { columns, rows } = this.run.tables[table];
    const wanted = Object.entries(filters).filter(
      ([column, value]) => value !== undefined && columns.includes(column),
    );
    if (!rows) return allRows(this.tableAddress(table), Object.fromEntries(wanted));
    return rows.filter((row) => wanted.every(([column, value]) => row[column] === value));
  });

  /** A row for each area of a table, found without reading all of a large one. */
  areas = remembered(async (table) => {
    if (!this.has(table, "area")) return [];
    let filters = {};
    if (this.run.tables[table].row_count > SMALL) {
      const [first] = (await get(this.tableAddress(table), { limit: 1 })).rows;
      filters = Object.fromEntries(KEYS.map((key) => [key, first[key]]));
    }
    const rows = (await this.rows(table, filters)).filter((row) => row.area != null);
    return [...new Map(rows.map((row) => [row.area, row])).values()];
  });

  /** A publication keeps its request and its inputs private, and gives null. */
  request = remembered(async () =>
    this.kind === "public" ? null : get(path`/v1/runs/${this.run.id}/request`),
  );

  /** The rows that the run was given as the table `name`. */
  inputRows = remembered(async (name, filters = {}) => {
    const input = this.run.inputs[name];
    if (!input || this.kind === "public") return [];
    const query = { ...input.where, ...JSON.parse(JSON.stringify(filters)) };
    if (input.run) return allRows(path`/v1/runs/${input.run}/tables/${input.table}`, query);
    if (input.dataset) {
      return allRows(path`/v1/datasets/${input.dataset}/rows`, {
        ...query,
        version: input.version,
      });
    }
    const matches = (row) =>
      Object.entries(query).every(([column, wanted]) => row[column] === wanted);
    return asStored((await this.request())[name]).filter(matches);
  });

  /** An area's total at each census. */
  async censuses(area) {
    return byDate(censusTotals(await this.inputRows("population", { area })));
  }

  /** The last census of each of `areas`. A large input is not read whole. */
  async lastCensuses(areas) {
    const input = this.run.inputs.population;
    const isLarge = input?.row_count > SMALL && (input.dataset || input.run);
    const read = async (filters) => censusTotals(await this.inputRows("population", filters));
    const totals = await read({ date: isLarge ? await this.#lastDate(areas[0]) : undefined });
    const counted = new Set(totals.map((row) => row.area));
    const others = isLarge ? areas.filter((area) => !counted.has(area)) : [];
    while (others.length) totals.push(...(await read({ area: others.splice(0, AREAS_A_REQUEST) })));
    return new Map(byDate(totals).map((row) => [row.area, row]));
  }

  /** A dataset lists its dates. Otherwise, one area's must stand for them. */
  async #lastDate(area) {
    const { dataset, version, where } = this.run.inputs.population;
    const { reading } =
      dataset && !where?.date ? await get(path`/v1/datasets/${dataset}`, { version }) : {};
    const listed = reading?.totals.filter(({ column }) => column === "population");
    return datesOf(listed ?? (await this.censuses(area))).at(-1);
  }
}

/** None, if a typed row is beyond this page to read: some of them would mislead. */
function censusTotals(rows) {
  const counts = rows.filter((row) => row.date && row.population != null);
  const isRead = (row) => isDate(row.date) && Number.isFinite(Number(row.population));
  return counts.every(isRead) ? addUp(counts, ["area", "date"]) : [];
}

/** Rows that were typed into a request are kept as typed: an area may be a number. */
function asStored(rows) {
  const isoDate = dateReader(rows.map((row) => row.date));
  return rows.map((row) => ({
    ...row,
    ...(row.area != null && { area: String(row.area).trim() }),
    ...(row.date != null && { date: isoDate(row.date) }),
  }));
}
