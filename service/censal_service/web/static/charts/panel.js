// A chart with its title, its controls, and the ways to save or embed it.

import { absolute, path, withQuery } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { language, t, term, termOrText } from "../core/language.js";
import { areaLabel } from "../core/rows.js";
import { action, button, labelled, select, snippet } from "../ui/controls.js";
import { empty, loading, problemNotice } from "../ui/notices.js";
import { draw, save } from "./plot.js";

export class ChartPanel {
  #controls = h("div.toolbar");
  #plot = h("div.plot", { role: "img" });
  #state = h("div", loading());
  #embedding = h("div.stack.no-print", { hidden: true });
  #subtitle = h("p.subtitle");
  #latestDrawing = 0;
  #figure;
  #offered;

  /** `choices` holds the area and the controls' values, as the chart's address does. */
  constructor(chart, result, choices = {}, options = {}) {
    const { level = "h2", embeddable = true, onChoice, openArea } = options;
    Object.assign(this, { chart, result, choices: { ...choices }, onChoice, openArea });
    const saver = (format) =>
      action(format.toUpperCase(), this.#state, () => this.#save(format), {
        class: "quiet",
        "aria-label": t("Save as {format}", { format: format.toUpperCase() }),
      });
    const embed = button(
      t("Embed"),
      () => {
        this.#embedding.hidden = !this.#embedding.hidden;
        embed.ariaExpanded = !this.#embedding.hidden;
      },
      { class: "quiet", "aria-expanded": "false" },
    );
    this.element = h(
      "section.chart",
      { "data-chart": chart.name, "aria-busy": "true" },
      h(
        "div.heading",
        h("div", h(level, chart.title()), this.#subtitle),
        h("div.actions", saver("svg"), saver("png"), embeddable && embed),
      ),
      this.#embedding,
      this.#controls,
      this.#state,
      this.#plot,
    );
    this.element.classList.toggle("wide", Boolean(chart.wide));
  }

  async show(changes = {}) {
    Object.assign(this.choices, changes);
    const drawing = ++this.#latestDrawing;
    this.element.ariaBusy = "true";
    try {
      const made = await this.#makeFigure();
      if (drawing !== this.#latestDrawing) return;
      await this.#present(made);
    } catch (error) {
      this.#plot.hidden = true;
      fill(
        this.#state,
        problemNotice(error, () => this.show()),
      );
    }
    if (drawing === this.#latestDrawing) this.element.ariaBusy = null;
  }

  async #makeFigure() {
    const { chart, result, choices } = this;
    const area = chart.allAreas ? undefined : choices.area;
    const offers = [];
    const choose = (name, options, { initial = options[0], ...style } = {}) => {
      const value = options.includes(choices[name]) ? choices[name] : initial;
      if (options.length > 1) offers.push({ name, options, value, ...style });
      return value;
    };
    const [first] = chart.allAreas ? [{}] : await result.rows(chart.table, { area });
    const context = { result, table: chart.table, area, choose };
    const figure =
      first &&
      (await chart.figure({ ...context, chosenArea: choices.area, openArea: this.openArea }));
    return { figure, offers, area, place: first && areaLabel(first) };
  }

  async #present({ figure, offers, area, place }) {
    this.#figure = figure;
    this.#plot.hidden = !figure;
    // Paper and saved files have no controls, so the subtitle says what was chosen.
    const shown = offers.filter(({ name }) => ["method", "variant", "date"].includes(name));
    const labels = shown.map(({ value, label = termOrText }) => label(value));
    this.#subtitle.textContent = [place, ...labels].filter(Boolean).join(" · ");
    fill(
      this.#state,
      figure
        ? figure.note && h("small", figure.note)
        : empty(t("There is nothing to draw for this area.")),
    );
    if (!figure) return;
    this.#offer(offers);
    const chosen = offers.filter(({ name, value }) => this.choices[name] === value);
    fill(
      this.#embedding,
      this.#addresses({
        area,
        ...Object.fromEntries(chosen.map(({ name, value }) => [name, value])),
      }),
    );
    this.#plot.ariaLabel = this.#fullTitle();
    if (figure.bars) this.#plot.style.setProperty("--height", `${110 + 26 * figure.bars}px`);
    await (figure.draw ?? draw)(this.#plot, figure);
  }

  /** Controls are rebuilt only when their options change, so that they keep the focus. */
  #offer(offers) {
    const offered = offers.map((offer) => JSON.stringify([offer.name, offer.options]));
    const controls = offers.map(
      (offer, index) => this.#offered?.get(offered[index]) ?? this.#control(offer),
    );
    const focused = document.activeElement;
    if (
      controls.some((control, index) => control !== this.#controls.children[index]) ||
      controls.length < this.#controls.children.length
    ) {
      fill(this.#controls, controls);
      if (this.#controls.contains(focused)) focused.focus();
    }
    offers.forEach((offer, index) => {
      if (!offer.slider) controls[index].querySelector("select").value = offer.value;
    });
    this.#offered = new Map(offered.map((key, index) => [key, controls[index]]));
  }

  #control({ name, options, value, slider, label = termOrText }) {
    const change = (chosen) => {
      this.show({ [name]: chosen });
      this.onChoice?.({ [name]: chosen });
    };
    if (!slider)
      return labelled(
        term(name),
        select(
          options.map((option) => [option, label(option)]),
          value,
          change,
        ),
      );
    const shown = h("span", { "aria-hidden": "true" }, label(value));
    const input = h("input", {
      type: "range",
      max: options.length - 1,
      value: options.indexOf(value),
      "aria-valuetext": label(value),
      oninput() {
        input.ariaValueText = shown.textContent = label(options[input.value]);
        change(options[input.value]);
      },
    });
    return h("div.slider", labelled(term(name), input), shown);
  }

  #addresses(query) {
    const { kind, id } = this.result.publication ?? this.result;
    const href = absolute(
      withQuery(path`/charts/${kind}/${id}/${this.chart.name}`, { ...query, lang: language }),
    );
    const frame = h("iframe", { src: href, title: this.#fullTitle(), width: 800, height: 560 });
    return [
      h("a", { href }, t("Open this chart on its own")),
      snippet("HTML", frame.outerHTML),
      kind !== "public" &&
        h(
          "small",
          t("Where the service has keys, a dashboard can show only what has been published."),
        ),
    ];
  }

  #fullTitle = () => [this.chart.title(), this.#subtitle.textContent].filter(Boolean).join(": ");

  #save(format) {
    const filename = [this.chart.name, !this.chart.allAreas && this.choices.area]
      .filter(Boolean)
      .join("-");
    return this.#figure && save(this.#figure, this.#fullTitle(), format, filename);
  }
}
