// Draws and saves figures with Plotly, in the workbench's style.

import { absolute, remembered } from "../core/api.js";
import { h, saveAs } from "../core/dom.js";
import { separators } from "../core/language.js";
import { logTickChanges } from "./log-ticks.js";

// Okabe and Ito's palette, which people with any common colour blindness can tell apart.
export const [BLUE, ORANGE, GREEN, PINK, SKY, RED] = [
  "#0072b2",
  "#e69f00",
  "#009e73",
  "#cc79a7",
  "#56b4e9",
  "#d55e00",
];
export const [INK, GREY] = ["#1c2733", "#8793a0"];
const COLOURS = [BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY];
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];

export const colour = (index) => COLOURS[index % COLOURS.length];
export const lineStyle = (index) => ({
  color: colour(index),
  dash: DASHES[index % DASHES.length],
  width: 2,
});

/** Plotly reads tags in its text. Every text that comes from data passes through here. */
export const plain = (text) =>
  String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** The tooltips of a trace: `linesOf` gives the lines of text for each row. */
export const tooltips = (rows, linesOf) => ({
  hoverinfo: "text",
  hovertext: rows.map((row) => linesOf(row).filter(Boolean).map(plain).join("<br>")),
});

export const axis = (title, options) => ({
  title: { text: plain(title), standoff: 10, font: { size: 13 } },
  automargin: true,
  gridcolor: "#e9edf1",
  zerolinecolor: "#b9c2cc",
  exponentformat: "none",
  separatethousands: true,
  ...options,
});

/** `draw` sets its ticks, once it knows the range and the room. A saved figure keeps them. */
export const logAxis = (title) => axis(title, { type: "log", tickformat: ",.12~r", tickangle: 0 });

export const loadPlotly = remembered(
  () =>
    new Promise((resolve, reject) => {
      const src = absolute(document.documentElement.dataset.plotly);
      const onerror = () => reject(new Error(`${src} did not load.`));
      document.head.append(h("script", { src, onload: () => resolve(window.Plotly), onerror }));
    }),
);

export const LEGEND = { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" };

const styled = (layout, isNarrow = false) => ({
  font: { family: "system-ui, sans-serif", size: isNarrow ? 11 : 13, color: INK },
  separators: separators(),
  margin: { l: 10, r: 16, t: 10, b: 10 },
  legend: LEGEND,
  hovermode: "closest",
  hoverlabel: { bgcolor: "white", bordercolor: GREY, font: { color: INK } },
  // A finger that drags over a chart should scroll the page.
  dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  ...layout,
});

const sizes = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (!target.isConnected) {
      sizes.unobserve(target);
      window.Plotly.purge(target);
    } else if (target.offsetWidth) window.Plotly.Plots.resize(target);
  }
});

function spaceLogTicks(element) {
  const changes = logTickChanges(element.layout, element.offsetWidth, element.offsetHeight);
  return changes && window.Plotly.relayout(element, changes);
}

export async function draw(element, { data, layout }) {
  const Plotly = await loadPlotly();
  if (!element.isConnected) return;
  const isNew = !element.layout;
  await Plotly.react(element, data, styled(layout, element.offsetWidth < 420), {
    displayModeBar: false,
    showTips: false,
  });
  await spaceLogTicks(element);
  // After a zoom, or a change of size.
  if (isNew) element.on("plotly_relayout", () => spaceLogTicks(element));
  sizes.observe(element);
}

const [WIDTH, HEIGHT] = [1000, 620];

/** Saves a figure as `svg` or `png`, with the title and note that the page shows beside it. */
export async function save(figure, title, format, filename) {
  const file = figure.picture ? pictureFile : plotFile;
  saveAs(await file(figure, title, format), `${filename}.${format}`);
}

async function pictureFile({ picture }, title, format) {
  const text = new XMLSerializer().serializeToString(picture(title, WIDTH, HEIGHT));
  const file = new Blob([text], { type: "image/svg+xml" });
  if (format === "svg") return file;
  const image = h("img", { src: URL.createObjectURL(file) });
  await image.decode();
  const canvas = h("canvas", { width: 2 * WIDTH, height: 2 * HEIGHT });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

async function plotFile({ data, layout, note }, title, format) {
  const Plotly = await loadPlotly();
  const titled = {
    ...styled(layout),
    title: {
      text: plain(title),
      ...(note && { subtitle: { text: plain(note), font: { size: 12 } } }),
      x: 0.02,
      y: 0.96,
      font: { size: 18 },
    },
    margin: { l: 80, r: 30, t: 110, b: 70 },
  };
  const options = {
    format,
    width: WIDTH,
    height: HEIGHT,
    scale: format === "png" ? 2 : 1,
    imageDataOnly: true,
  };
  const image = await Plotly.toImage({ data, layout: titled }, options);
  const content =
    format === "svg" ? image : Uint8Array.from(atob(image), (byte) => byte.charCodeAt(0));
  return new Blob([content]);
}

addEventListener("beforeprint", () => {
  for (const layer of document.querySelectorAll(".plot .main-svg")) {
    layer.setAttribute(
      "viewBox",
      `0 0 ${layer.getAttribute("width")} ${layer.getAttribute("height")}`,
    );
  }
});
addEventListener("afterprint", () => {
  for (const layer of document.querySelectorAll(".plot .main-svg"))
    layer.removeAttribute("viewBox");
});
