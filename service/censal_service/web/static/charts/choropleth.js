// Draws a map as plain SVG. The outlines are laid out once; a new date only changes their fill.

import { fill, h, newId, svg } from "../core/dom.js";
import { t } from "../core/language.js";
import { areaLabel } from "../core/rows.js";
import { inUse } from "./classes.js";
import { INK } from "./plot.js";

const SIZE = 1000;
const NO_DATA = { colour: "#d9d9d9" };

const ringsOf = ({ type, coordinates }) => (type === "Polygon" ? coordinates : coordinates.flat());

/** The path of each feature. Longitudes shrink as they do at the map's middle latitude. */
function laidOut(features, isGeographic) {
  const rings = features.map(({ geometry }) => ringsOf(geometry));
  let [west, south, east, north] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of rings.flat(2)) {
    [west, east] = [Math.min(west, x), Math.max(east, x)];
    [south, north] = [Math.min(south, y), Math.max(north, y)];
  }
  const shrink = isGeographic ? Math.cos(((south + north) * Math.PI) / 360) : 1;
  const scale = SIZE / Math.max((east - west) * shrink, north - south);
  const point = ([x, y]) =>
    `${((x - west) * shrink * scale).toFixed(1)},${((north - y) * scale).toFixed(1)}`;
  return {
    paths: rings.map((own) => own.map((ring) => `M${ring.map(point).join(" ")}Z`).join("")),
    box: `-4 -4 ${(east - west) * shrink * scale + 8} ${(north - south) * scale + 8}`,
  };
}

/** Stripes of one colour over the outline `d`. */
function stripes(d, colour, gap) {
  const tile = { id: newId(), width: gap, height: gap };
  return [
    svg(
      "pattern",
      { ...tile, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
      svg("rect", { width: gap / 5, height: gap, fill: colour, opacity: 0.75 }),
    ),
    svg("path", { d, fill: `url(#${tile.id})`, "fill-rule": "evenodd" }),
  ];
}

function swatch({ colour, hatch }, place) {
  const d = "M0,0H22V14H0Z";
  return svg(
    "svg",
    { width: 22, height: 14, "aria-hidden": "true", ...place },
    svg("path", { d, fill: colour, stroke: "#8793a0" }),
    hatch && stripes(d, hatch, 5),
  );
}

function outlines(features, isGeographic) {
  const { paths, box } = laidOut(features, isGeographic);
  const thin = { "vector-effect": "non-scaling-stroke" };
  const areas = paths.map((d, index) =>
    svg("path", { d, "data-area": features[index].properties.area, ...thin }),
  );
  const border = { stroke: "#55626f", "stroke-width": features.length > 500 ? 0.15 : 0.5 };
  const hatching = svg("g", { class: "hatching", "pointer-events": "none" });
  // The white under the dark line shows it against a dark area.
  const marker = [
    ["white", 6],
    [INK, 2.5],
  ].map(([stroke, width]) => svg("path", { fill: "none", stroke, "stroke-width": width, ...thin }));
  const layer = svg("g", { ...border, "fill-rule": "evenodd" });
  for (const area of areas) layer.append(area);
  const picture = svg("svg", { viewBox: box, "stroke-linejoin": "round" }, layer, hatching, marker);
  return { picture, hatching, paths, areas, marker, tip: h("div.tip", { hidden: true }) };
}

/** A figure that draws itself. `values` has a number for each area, and `text` writes one. */
export function choropleth(options) {
  const { features, values, title, text, chosenArea, openArea } = options;
  const valueOf = ({ properties }) => values.get(properties.area);
  const hasGaps = !features.map(valueOf).every(Number.isFinite);
  const classes = [
    ...inUse(options.classes, features.map(valueOf)),
    { ...NO_DATA, label: t("No figure") },
  ];
  const legend = hasGaps ? classes : classes.slice(0, -1);
  const key = features.map(({ properties }) => properties.area).join();
  let drawn;

  function paint() {
    const hatched = {};
    features.forEach((feature, index) => {
      const value = valueOf(feature);
      const at = Number.isFinite(value) ? classes.findIndex(({ limit }) => value < limit) : -1;
      const { colour, hatch } = classes.at(at);
      const area = drawn.areas[index];
      if (area.getAttribute("fill") !== colour) area.setAttribute("fill", colour);
      if (hatch) hatched[hatch] = (hatched[hatch] ?? "") + drawn.paths[index];
    });
    // A pattern in each of thousands of paths would take a browser half a second to paint.
    fill(
      drawn.hatching,
      Object.entries(hatched).map(([colour, d]) => stripes(d, colour, 7)),
    );
    const chosen = drawn.areas.find((path) => path.dataset.area === chosenArea);
    for (const line of drawn.marker) line.setAttribute("d", chosen?.getAttribute("d") ?? "");
  }

  function point(event) {
    const feature = features[drawn.areas.indexOf(event.target)];
    drawn.tip.hidden = !feature;
    if (!feature) return;
    const value = Number.isFinite(valueOf(feature)) ? text(valueOf(feature)) : t("No figure");
    fill(drawn.tip, h("b", areaLabel(feature.properties)), h("br"), value);
    const frame = drawn.tip.parentElement.getBoundingClientRect();
    const left = Math.min(event.clientX - frame.left + 12, frame.width - drawn.tip.offsetWidth);
    const top = Math.max(0, event.clientY - frame.top - drawn.tip.offsetHeight - 6);
    drawn.tip.style.translate = `${left}px ${top}px`;
  }

  function draw(element) {
    if (element.drawn?.key !== key)
      element.drawn = { key, ...outlines(features, options.isGeographic) };
    ({ drawn } = element);
    paint();
    Object.assign(drawn.picture, {
      onpointermove: point,
      onpointerleave: () => (drawn.tip.hidden = true),
      onclick: ({ target }) => target.dataset.area && openArea?.(target.dataset.area),
    });
    const entries = legend.map((one) => h("li", swatch(one), one.label));
    const box = h("div.legend", h("b", title), h("ul", entries));
    element.classList.add("map");
    element.role = "group";
    if (drawn.picture.parentElement === element) element.lastChild.replaceWith(box);
    else fill(element, drawn.picture, drawn.tip, box);
  }

  /** The map with its heading and legend, as one picture of this size. */
  function picture(heading, width, height) {
    const copy = drawn.picture.cloneNode(true);
    const place = { x: 20, y: 90, width: width - 220, height: height - 110 };
    for (const [name, value] of Object.entries(place)) copy.setAttribute(name, value);
    const x = width - 180;
    return svg(
      "svg",
      { width, height, "font-family": "system-ui, sans-serif", "font-size": 13 },
      svg("rect", { width, height, fill: "white" }),
      svg("text", { x: 20, y: 36, "font-size": 18 }, heading),
      svg("text", { x: 20, y: 62 }, title),
      copy,
      legend.map((one, index) => [
        swatch(one, { x, y: 100 + 24 * index }),
        svg("text", { x: x + 30, y: 112 + 24 * index }, one.label),
      ]),
    );
  }

  return { draw, picture };
}
