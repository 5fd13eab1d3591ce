// A map's classes. They differ in lightness, and those below nought are hatched, so that they
// can be told apart with no colour vision, and on a grey printer.

import { number, t } from "../core/language.js";

const BLUES = ["#e3eef7", "#a9cde6", "#5ba3d0", "#1f6fae", "#0a3a6b"];
const ORANGES = ["#fde6c8", "#f9bf7a", "#ec8b33", "#b9560c", "#6f2f05"];

/** Up to `count` − 1 round numbers that divide `values` into classes of about equal size. */
function roundBreaks(values, count) {
  const sorted = values.toSorted((a, b) => a - b);
  const exact = Array.from(
    { length: sorted.length && count - 1 },
    (_, index) => sorted[Math.floor(((index + 1) * sorted.length) / count)],
  ).filter((value) => value > sorted[0]);
  const rounded = (digits) => new Set(exact.map((value) => Number(value.toPrecision(digits))));
  return [
    ...rounded([2, 3, 4].find((digits) => rounded(digits).size === new Set(exact).size) ?? 5),
  ];
}

const spreadOver = (ramp, count) =>
  Array.from(
    { length: count },
    (_, index) => ramp[count > 1 ? Math.round((index * (ramp.length - 1)) / (count - 1)) : 1],
  );

/** Each class holds the values under its `limit` that the ones before it do not. */
export function classesOf(values, isSigned) {
  let breaks = roundBreaks(values, BLUES.length);
  let colours = spreadOver(BLUES, breaks.length + 1);
  if (isSigned) {
    const [falls, rises] = [-1, 1].map((sign) => {
      const sizes = values.map((value) => sign * value).filter((size) => size > 0);
      return roundBreaks(sizes, Math.min(5, Math.ceil((6 * sizes.length) / values.length)));
    });
    breaks = [...falls.map((size) => -size).reverse(), 0, ...rises];
    colours = [
      ...spreadOver(ORANGES, falls.length + 1).reverse(),
      ...spreadOver(BLUES, rises.length + 1),
    ];
  }
  return colours.map((colour, index) => {
    const [from, limit] = [breaks[index - 1], breaks[index] ?? Infinity];
    const hatch = isSigned && limit <= 0 && (ORANGES.indexOf(colour) < 2 ? ORANGES[3] : "white");
    return { colour, limit, hatch, label: labelOf(from, limit) };
  });
}

/** Without the empty classes at either end. Where all areas fall, none needs to be hatched. */
export function inUse(classes, values) {
  const used = new Set(
    values.filter(Number.isFinite).map((value) => classes.findIndex(({ limit }) => value < limit)),
  );
  const kept = classes.slice(Math.min(...used), Math.max(...used) + 1);
  return kept.every(({ hatch }) => hatch) ? kept.map((one) => ({ ...one, hatch: false })) : kept;
}

function labelOf(from, limit) {
  const bounds = { from: number(from), limit: number(limit) };
  if (from === undefined) return limit === Infinity ? t("All areas") : t("Under {limit}", bounds);
  return limit === Infinity ? t("{from} or more", bounds) : t("{from} to {limit}", bounds);
}
