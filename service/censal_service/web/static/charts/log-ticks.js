// Ticks for logarithmic axes. Plotly's own label every digit, and crowd at 7, 8, 9 and 10.

// The room that a label needs, in pixels.
const ROOM = { x: 85, y: 28 };
// The multiples of each power of ten that may have a tick, from the most to the fewest.
const LADDERS = [[1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]];

const wholeNumbers = (from, to) =>
  Array.from({ length: Math.ceil(to) - Math.floor(from) + 1 }, (_, i) => Math.floor(from) + i);

/** Round values from 10 ** low to 10 ** high: the most that stay `gap` apart in logarithms. */
export function logTicks(low, high, gap) {
  const [least, most] = [10 ** low, 10 ** high];
  const powers = wholeNumbers(low, high);
  const unit = 10 ** Math.floor(Math.log10(most - least) - 1);
  const steps = [1, 2, 5, 10, 20, 50].map((factor) => factor * unit);
  const choices = [
    ...LADDERS.map((ladder) => powers.flatMap((power) => ladder.map((one) => one * 10 ** power))),
    // Within a power of ten, even steps are the easiest to read.
    ...(high - low < 1 ? steps : []).map((step) =>
      wholeNumbers(least / step, most / step).map((count) => count * step),
    ),
    ...[2, 3, 5, 10].map((stride) =>
      powers.filter((power) => power % stride === 0).map((power) => 10 ** power),
    ),
  ];
  const isRoomy = (ticks) => ticks.every((tick, i) => !i || Math.log10(tick / ticks[i - 1]) >= gap);
  return choices
    .map((ticks) => ticks.filter((tick) => tick >= least && tick <= most))
    .filter(isRoomy)
    .reduce((best, ticks) => (ticks.length > best.length ? ticks : best), [])
    .map((tick) => Number(tick.toPrecision(12)));
}

/** The changes to a drawn `layout` that give its logarithmic axes the ticks for their ranges. */
export function logTickChanges(layout, width, height) {
  // Margins, titles and the legend take the rest.
  const lengths = { x: width - 80, y: height - 110 };
  const changes = ["x", "y"].flatMap((side) => {
    const { type, range, tickvals } = layout[`${side}axis`] ?? {};
    if (type !== "log" || !range) return [];
    const [low, high] = range;
    const ticks = logTicks(low, high, ((high - low) * ROOM[side]) / Math.max(lengths[side], 200));
    return String(ticks) === String(tickvals) ? [] : [[`${side}axis.tickvals`, ticks]];
  });
  return changes.length ? Object.fromEntries(changes) : null;
}
