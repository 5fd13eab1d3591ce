// Population by age and sex.

import { date, number, t, term, termOrText } from "../core/language.js";
import { addUp, ageGroup, datesOf, distinct, total } from "../core/rows.js";
import { BLUE, INK, ORANGE, axis, plain, tooltips } from "./plot.js";

const SIDES = [
  { sex: "male", sign: -1, color: BLUE },
  { sex: "female", sign: 1, color: ORANGE },
];
const MOST_PANELS = 6;

const pyramidTable = (result) =>
  ["population", "stable_population"].find((name) => result.has(name, "sex", "age"));

/** The usual width of the age groups in `rows`, and whether any closed group has another. */
function widthsOf(rows) {
  const widths = distinct(rows, "age")
    .map((age) => ageGroup(age).width)
    .filter(Boolean)
    .sort((a, b) => a - b);
  return { usual: widths[Math.floor(widths.length / 2)] ?? 5, differ: widths[0] !== widths.at(-1) };
}

/** One population's cells. A bar's length is scaled to a group of the `usual` width. */
function cellsOf(rows, unit, usual) {
  const column = rows[0]?.population === undefined ? "share" : "population";
  const cells = addUp(rows, ["sex", "age"], column)
    .map((row) => ({ ...row, ...ageGroup(row.age) }))
    .filter((cell) => cell.first >= 0)
    .sort((a, b) => a.first - b.first);
  const scale = unit === "percent" ? 100 / (total(cells, column) || 1) : 1;
  return cells.map((cell) => {
    const [width, value] = [cell.width ?? usual, scale * cell[column]];
    return { ...cell, isOpen: !cell.width, width, value, length: (value * usual) / width };
  });
}

const bars = (cells, options) =>
  SIDES.map(({ sex, sign, color }) => {
    const side = cells.filter((cell) => cell.sex === sex);
    return {
      type: "bar",
      orientation: "h",
      x: side.map((cell) => sign * cell.length),
      y: side.map((cell) => cell.first + cell.width / 2),
      width: side.map((cell) => (cell.width > 1 ? 0.92 * cell.width : 1)),
      name: term(sex),
      // The open group holds many more ages than its bar spans, and is drawn paler.
      marker: { color, opacity: side.map((cell) => (cell.isOpen ? 0.55 : 1)) },
      ...tooltips(side, (cell) => [`${term(sex)}, ${cell.age}`, number(cell.value)]),
      ...options,
    };
  });

function outline(cells, name) {
  const [left, right] = SIDES.map(({ sex, sign }) =>
    cells
      .filter((cell) => cell.sex === sex)
      .flatMap(({ first, width, length }) => [
        [sign * length, first],
        [sign * length, first + width],
      ]),
  );
  const corners = [...left, ...right.reverse()];
  const [x, y] = [0, 1].map((index) => corners.map((corner) => corner[index]));
  return {
    x,
    y,
    name: plain(name),
    mode: "lines",
    line: { color: INK, width: 1.5 },
    hoverinfo: "skip",
  };
}

/** An axis that counts up on both sides, and is wide enough for every one of `populations`. */
function mirroredAxis(populations, unit, ticksPerSide, margin = 1.05) {
  const longest = populations.flat().reduce((most, cell) => Math.max(most, cell.length), 0) || 1;
  const power = 10 ** Math.floor(Math.log10(longest / ticksPerSide));
  const step = power * [5, 2, 1].find((factor) => factor * power <= longest / ticksPerSide);
  const reach = Math.floor(longest / step);
  const tickvals = Array.from({ length: 2 * reach + 1 }, (_, index) => (index - reach) * step);
  return axis(unit === "percent" ? t("Percent of the population") : t("Persons"), {
    range: [-margin * longest, margin * longest],
    tickvals,
    ticktext: tickvals.map((value) => number(Math.abs(value))),
  });
}

async function populationsOf({ result, table, area, choose }) {
  const rows = await result.rows(table, { area });
  const column = result.seriesColumn(table);
  const dates = datesOf(rows);
  const day = choose("date", dates, { initial: dates.at(-1), slider: true, label: date });
  const unit = choose(
    "unit",
    result.has(table, "population") ? ["persons", "percent"] : ["percent"],
  );
  const { usual, differ } = widthsOf(rows);
  const at = (name, when) =>
    cellsOf(
      rows.filter((row) => row[column] === name && (row.date ?? undefined) === when),
      unit,
      usual,
    );
  const note =
    differ && t("Bars are scaled to groups of this many years: {years}.", { years: usual });
  return { column, names: distinct(rows, column), dates, day, unit, at, note };
}

/** Round ages, and the open group's own label. */
function ageAxis(cells) {
  const open = cells.find((cell) => cell.isOpen);
  const top = Math.max(0, ...cells.map((cell) => cell.first));
  const step = top > 40 ? 10 : top > 10 ? 5 : 1;
  const count = Math.floor(top / step + (open ? 0.5 : 1));
  const ages = Array.from({ length: count }, (_, index) => index * step);
  return axis(t("Age (years)"), {
    tickvals: open ? [...ages, open.first + open.width / 2] : ages,
    ticktext: open ? [...ages.map(String), plain(open.age)] : ages.map(String),
    showgrid: false,
    zeroline: false,
    rangemode: "nonnegative",
  });
}

export const pyramid = {
  name: "pyramid",
  title: () => t("Age and sex"),
  table: pyramidTable,

  async figure(context) {
    const { column, names, dates, day, unit, at, note } = await populationsOf(context);
    const name = context.choose(column, names);
    const label = (option) => (dates.includes(option) ? date(option) : termOrText(option));
    const rivals = [...(dates.length > 1 ? dates : []), ...names.filter((other) => other !== name)];
    const overlay = context.choose("overlay", [...rivals, "none"], { label });
    const rival = dates.includes(overlay) ? at(name, overlay) : at(overlay, day);
    const data = [
      ...bars(at(name, day)),
      ...(rival.length ? [outline(rival, label(overlay))] : []),
    ];
    // The scale holds still while the date moves.
    const xaxis = mirroredAxis(
      [at(name, day), rival, ...dates.map((when) => at(name, when))],
      unit,
      1.5,
    );
    const yaxis = ageAxis(at(name, day));
    return { data, layout: { xaxis, yaxis, barmode: "overlay", showlegend: true }, note };
  },
};

export const variants = {
  name: "variants",
  title: () => t("Variants side by side"),
  async table(result, area) {
    const table = pyramidTable(result);
    if (!result.has(table, "variant")) return null;
    return distinct(await result.rows(table, { area }), "variant").length > 1 && table;
  },
  wide: true,

  async figure(context) {
    const { names, day, unit, at, note } = await populationsOf(context);
    const shown = names.slice(0, MOST_PANELS);
    const populations = shown.map((name) => at(name, day));
    const layout = {
      grid: { rows: 1, columns: shown.length, xgap: 0.08 },
      yaxis: ageAxis(populations[0]),
      barmode: "overlay",
    };
    const data = shown.flatMap((name, index) => {
      const suffix = index ? index + 1 : "";
      // The wide margin keeps the labels of neighbours apart.
      const xaxis = mirroredAxis(populations, unit, 1, 1.25);
      xaxis.title.text = `${plain(termOrText(name))}<br>(${term(unit).toLowerCase()})`;
      layout[`xaxis${suffix}`] = xaxis;
      return bars(populations[index], { xaxis: `x${suffix}`, showlegend: index === 0 });
    });
    const omitted =
      names.length > shown.length && t("The first {count} are drawn.", { count: shown.length });
    return { data, layout, note: [note, omitted].filter(Boolean).join(" ") };
  },
};
