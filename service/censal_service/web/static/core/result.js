// A finished run, at its own address, a schedule's or a public one.

import { allRows, get, path, remembered } from "./api.js";
import { groupBy } from "./rows.js";

// A table of up to this many rows is read whole.
const SMALL = 20_000;
const KEYS = ["method", "variant", "activity", "launch", "date", "sex", "age"];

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

  /** Filters on columns that the table lacks are ignored. The service answers a `question`. */
  rows = remembered(async (table, filters = {}, question) => {
    const { columns, rows } = this.run.tables[table];
    const wanted = Object.entries(filters).filter(
      ([column, value]) => value !== undefined && columns.includes(column),
    );
    if (!rows || question)
      return allRows(this.tableAddress(table), { ...Object.fromEntries(wanted), ...question });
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
  inputRows = remembered(async (name) => {
    const { run, table, dataset, version, where } = this.run.inputs[name] ?? {};
    if (run) return allRows(path`/v1/runs/${run}/tables/${table}`, where);
    if (dataset) return allRows(path`/v1/datasets/${dataset}/rows`, { ...where, version });
    return (await this.request())?.[name] ?? [];
  });

  /** A schedule's latest result has these at its run's own address. */
  #view = (name, query) =>
    get(`${this.kind === "public" ? this.address : path`/v1/runs/${this.run.id}`}/${name}`, query);

  /** An area's total at each census. A publication has none, unless it was made with them. */
  censuses = remembered(async (area) => (await this.#view("censuses", { area })).rows);

  lastCensuses = remembered(async () => {
    const { rows } = await this.#view("censuses", { last: true });
    return new Map(rows.map((row) => [row.area, row]));
  });

  /** The outlines of its areas, from the map that `mapName` names, or else the one that fits. */
  shapes = remembered(() => this.#view("shapes", { map: this.mapName }));

  /** The run's warnings, each with `areas` and `names` in full. */
  warnings = remembered(async () => {
    const listed = this.has("warnings") && this.run.tables.warnings.row_count <= SMALL;
    const keyOf = ({ code, method, message }) => JSON.stringify([code, method, message]);
    const rows = groupBy(listed ? await this.rows("warnings") : [], keyOf);
    return this.run.warnings.map((warning) => {
      const own = rows.get(keyOf(warning)) ?? warning.areas.map((area) => ({ area }));
      const named = own.filter((row) => row.area != null);
      const names = named.map((row) => row.name ?? row.area);
      return { ...warning, areas: named.map((row) => row.area), names };
    });
  });
}
