// Takes files, shows how they are read, settles any doubt, and stores them as one dataset.

import { Problem, path, post, send } from "../core/api.js";
import { hintSchemas } from "../core/declarations.js";
import { fill, h } from "../core/dom.js";
import { t, term } from "../core/language.js";
import { folded } from "../core/rows.js";
import { action, button, disclosure, labelled } from "../ui/controls.js";
import { loading, problemNotice } from "../ui/notices.js";
import { dropZone } from "./drop-zone.js";
import { fileDates, hintEditor, pairEditor } from "./hints.js";
import { readingDetails, readingSummary } from "./reading.js";

/** What the files' names have in common: `censo-2010.csv` and `censo-2020.csv` give `censo`. */
export function nameFor(files) {
  const [first, ...others] = files.map(
    ({ name }) =>
      folded(name)
        .replace(/\.\w+$/, "")
        .match(/[a-z]+|\d+/g) ?? [],
  );
  const shared = first.filter((word) => others.every((words) => words.includes(word)));
  return (shared.length ? shared : first).join("-").slice(0, 100) || "data";
}

const isMap = ({ name }) => /\.geojson$/i.test(name);
const KEYS = ["area", "name", "parent", "date", "start_date", "end_date", "sex", "age"];

/** What the place that files were dropped on says of them, where they do not say it themselves. */
function impliedHints(measure, { columns, rows, reading }) {
  const isNamed = columns.includes(measure) || ["births", "deaths"].includes(reading.measure);
  const isLabel = (name) => !KEYS.includes(name) && typeof rows[0]?.[name] === "string";
  const [meaning, fits] = {
    households: ["households", (name) => /^(total_(de_)?)?(hogares|domicilios)$/.test(name)],
    participants: ["activity", isLabel],
  }[measure] ?? [measure, () => false];
  const found = reading.columns.filter((column) => fits(column.meaning));
  const isFound = found.length === 1 && !columns.includes(meaning);
  return {
    ...(!isNamed && !(isFound && meaning === measure) && { measure }),
    ...(isFound && { column: [`${found[0].position}:${meaning}`] }),
  };
}

/** It keeps its state between renderings, so that a change of language loses nothing. */
export class Importer {
  dataset;
  #files;
  #dates; // Given by hand, for each file
  #name;
  #hints;
  #outcome; // The dry run, or the Problem that stopped it
  #element;

  /**
   * `measure` is what the files must count, by date. `takeMap` is given a map that comes among
   * them, and `hasExample` offers the example. `addTo` names the dataset that the files are added
   * to, and `firstHints` are tried first. `matchTo()` may name the one whose areas they are of.
   */
  constructor({ measure, takeMap, hasExample, addTo, firstHints, matchTo, onChange } = {}) {
    Object.assign(this, { measure, takeMap, hasExample, addTo, firstHints, matchTo, onChange });
  }

  /** True while files have been read, and not yet stored. */
  get isPending() {
    return Boolean(this.#files && !this.dataset);
  }

  /** `zone` may give the `title` and `help` of a small place to drop files, and their `name`. */
  render(zone = {}) {
    this.zone = zone;
    this.#element = h("div.stack.importer", { tabindex: -1 });
    this.#show();
    return this.#element;
  }

  async #show() {
    this.#element.classList.toggle("reviewing", this.isPending);
    if (this.dataset) fill(this.#element, this.#stored());
    else fill(this.#element, this.#outcome ? await this.#review() : this.#dropZone());
  }

  #dropZone() {
    const outlet = h("div");
    const example = async () => {
      const content = await (await send("GET", "/assets/merida.csv")).blob();
      await this.#take([new File([content], "merida.csv")]);
    };
    const extra = this.hasExample && action(t("Try the example"), outlet, example);
    return [dropZone((files) => this.#take(files), { ...this.zone, extra }), outlet];
  }

  async #take(dropped) {
    const map = this.takeMap && dropped.length > 1 && dropped.find(isMap);
    const files = dropped.filter((file) => file !== map);
    if (map) this.takeMap(map);
    [this.#files, this.#name] = [files, this.addTo ?? this.zone.name ?? nameFor(files)];
    await this.#read({ hints: { ...this.firstHints }, dates: [] });
  }

  #send(name, query) {
    const body = new FormData();
    this.#files.forEach((file, index) => {
      body.append("file", file);
      if (this.#dates[index])
        body.append("hints", new URLSearchParams({ date: this.#dates[index] }));
    });
    const add = this.addTo && true;
    return post(path`/v1/datasets/${name}`, body, {
      ...this.#hints,
      ...query,
      add,
      match_to: this.matchTo?.(),
    });
  }

  #fileNames = () => this.#files.map(({ name }) => name).join(", ");

  async #read({ hints, dates }) {
    [this.#hints, this.#dates] = [hints, dates];
    fill(this.#element, loading(t("Reading {file}…", { file: this.#fileNames() })));
    // The review's form needs the schemas, which take a while to come the first time.
    const outcomes = Promise.all([this.#preview(), hintSchemas()]);
    [this.#outcome] = await outcomes.catch((error) => [error]);
    await this.#show();
    this.#element.focus({ preventScroll: true });
  }

  async #preview() {
    const dryRun = () => this.#send(this.addTo ?? "preview", { dry_run: true });
    const outcome = await dryRun();
    const isCorrected = this.#hints.measure || this.#hints.column?.length;
    // A file of censuses that seems to count something else is rather the wrong file.
    if (!this.measure || this.measure === "population" || isCorrected) return outcome;
    const implied = impliedHints(this.measure, outcome);
    Object.assign(this.#hints, implied);
    return Object.keys(implied).length ? dryRun() : outcome;
  }

  /** Pupils may have a column for each level. */
  get #lacksMeasure() {
    const { columns } = this.#outcome;
    return columns && ![undefined, "participants", ...columns].includes(this.measure);
  }

  /** The hints that must be given before the files can be used. */
  #doubts() {
    const { errors, columns } = this.#outcome;
    if (errors) return errors.map((fault) => fault.field?.split(".")[0]);
    const lacksDate = this.measure && !columns.includes("date");
    return [lacksDate && "date", this.#lacksMeasure && "column"].filter(Boolean);
  }

  async #review() {
    const [outcome, doubts, outlet] = [this.#outcome, this.#doubts(), h("div")];
    const [failed, areSeveral] = [outcome instanceof Problem, this.#files.length > 1];
    // Several files each need a date of their own.
    const asksDates = areSeveral && doubts.includes("date");
    const shared = doubts.filter((name) => !asksDates || name !== "date");
    const editor = hintEditor(await hintSchemas(), this.#hints, shared, outcome.reading);
    const dates = areSeveral ? fileDates(this.#files, this.#dates) : undefined;
    const pairs = pairEditor(outcome.reading?.near_misses ?? []);
    function read() {
      const hints = editor.read();
      const pair = [...(hints.pair ?? []), ...pairs.read()];
      return { hints: { ...hints, pair }, dates: dates?.read() ?? [] };
    }
    const again = (attributes) =>
      h(
        "div.actions",
        action(t("Read it again"), outlet, () => this.#read(read()), attributes),
      );
    const asked = ["near_misses", this.measure === "participants" && "unknown_measure"];
    const isInDoubt = failed || doubts.length > 0;
    return [
      h("div.heading", this.#title(this.#fileNames()), this.#restart()),
      failed ? problemNotice(outcome) : readingSummary(outcome, pairs.element, asked),
      !failed && doubts.map((name) => h("p.notice.warning", this.#question(name))),
      isInDoubt && [asksDates && dates.element, editor.asked, again({ class: "primary" })],
      h(
        "div",
        !failed && readingDetails(outcome),
        disclosure(
          t("Correct how it is read"),
          !asksDates && dates?.element,
          editor.others,
          again(),
        ),
      ),
      outlet,
      !isInDoubt && this.#acceptance(read, outlet),
    ];
  }

  #question = (hint) =>
    hint === "date"
      ? t("No date was found. Give the one that the figures are of.")
      : t("No column was read as “{measure}”. Say which one it is.", {
          measure: term(this.measure),
        });

  #title = (text) => h("strong", [this.zone.title, text].filter(Boolean).join(": "));

  /** What is stored is always what was last shown, so a pending correction is read first. */
  #acceptance(read, outlet) {
    const name = h("input", { value: this.#name, oninput: () => (this.#name = name.value.trim()) });
    const shown = JSON.stringify(read());
    const accept = () => (JSON.stringify(read()) === shown ? this.#store() : this.#read(read()));
    const label = this.#files.length > 1 ? t("Use these files") : t("Use this file");
    return h(
      "div.toolbar",
      !this.addTo && labelled(t("Save it as"), name),
      action(label, outlet, accept, { class: "primary" }),
    );
  }

  async #store() {
    this.dataset = await this.#send(this.#name || nameFor(this.#files));
    await this.#show();
    this.onChange?.(this.dataset);
  }

  #stored() {
    const { name, version, reading } = this.dataset;
    const summary = t("{name}, version {version}. Areas: {areas}.", {
      name,
      version,
      areas: reading.areas,
    });
    return h(
      "div.heading.stored",
      h("div", this.zone.title && this.#title(), h("p.done", summary)),
      this.#restart(),
    );
  }

  reset() {
    this.dataset = this.#outcome = this.#files = undefined;
  }

  #restart() {
    return button(
      t("Choose other files"),
      async () => {
        this.reset();
        await this.#show();
        this.#element.focus();
        this.onChange?.();
      },
      { class: "quiet" },
    );
  }
}
