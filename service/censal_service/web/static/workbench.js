// The workbench: its header, and the page for each address.

import { absolute, get, keepKey, needsKey, session } from "./core/api.js";
import { fill, h } from "./core/dom.js";
import {
  LANGUAGES,
  language,
  preferredLanguage,
  rememberLanguage,
  t,
  term,
  useLanguage,
} from "./core/language.js";
import { currentPlace, link } from "./core/navigation.js";
import { analysesPage, analysisPage } from "./pages/analyses.js";
import { datasetPage, datasetsPage } from "./pages/datasets.js";
import { runsPage } from "./pages/runs.js";
import { schedulePage, schedulesPage } from "./pages/schedules.js";
import { latestPage, runPage } from "./run/page.js";
import { reportPage } from "./run/report.js";
import { startPage } from "./start/page.js";
import { button } from "./ui/controls.js";
import { empty, loading, problemNotice } from "./ui/notices.js";
import { signIn } from "./ui/sign-in.js";

// A page is given the address's query, then what its pattern captures.
const PAGES = [
  [/^\/$/, startPage],
  [/^\/analyses$/, analysesPage],
  [/^\/analyses\/(.+)$/, analysisPage],
  [/^\/runs$/, runsPage],
  [/^\/runs\/([^/]+)$/, runPage],
  [/^\/runs\/([^/]+)\/report$/, reportPage],
  [/^\/datasets$/, datasetsPage],
  [/^\/datasets\/([^/]+)$/, datasetPage],
  [/^\/schedules$/, schedulesPage],
  [/^\/schedules\/([^/]+)$/, schedulePage],
  [/^\/schedules\/([^/]+)\/latest$/, latestPage],
];

const [header, main] = ["header", "main"].map((tag) => document.querySelector(tag));
let latestVisit = 0;

function navigation() {
  const section = `/${currentPlace().address.split("/")[1]}`;
  const sections = [
    ["/", t("Project")],
    ["/analyses", t("Analyses")],
    ["/runs", t("Runs")],
    ["/datasets", t("Datasets")],
    ["/schedules", t("Schedules")],
  ];
  const item = ([address, label]) =>
    h("a", { href: link(address), "aria-current": address === section && "page" }, label);
  return h("nav", sections.map(item), h("a", { href: absolute("/docs") }, "API"));
}

async function switchTo(code) {
  rememberLanguage(code);
  await useLanguage(code);
  await show();
  header.querySelector("button[lang]").focus();
}

function signOut() {
  keepKey(null);
  location.reload();
}

function showHeader() {
  const { organization, role } = session.caller ?? {};
  const others = Object.entries(LANGUAGES).filter(([code]) => code !== language);
  header.hidden = false;
  fill(
    header,
    button(t("Skip to the content"), () => main.focus(), { class: "skip" }),
    h(
      "a.brand",
      { href: link("/") },
      h("img", { src: absolute("/assets/logo.svg"), alt: "" }),
      "Censal",
    ),
    session.caller && navigation(),
    h(
      "div.actions",
      organization && [
        h("small", `${organization} · ${term(role)}`),
        button(t("Sign out"), signOut, { class: "quiet" }),
      ],
      others.map(([code, name]) =>
        button(name, () => switchTo(code), { class: "quiet", lang: code }),
      ),
    ),
  );
}

async function currentPage() {
  if (needsKey()) return signIn(show);
  try {
    session.caller ??= await get("/v1/caller");
    const { address, query } = currentPlace();
    const [pattern, page] = PAGES.find(([pattern]) => pattern.test(address)) ?? [];
    if (!page)
      return empty(
        t("There is no such page."),
        h("a.button", { href: link("/") }, t("Start a projection")),
      );
    return await page(query, ...address.match(pattern).slice(1).map(decodeURIComponent));
  } catch (error) {
    return error.status === 401 ? signIn(show) : problemNotice(error, show);
  }
}

async function show() {
  const visit = ++latestVisit;
  fill(main, loading());
  const content = await currentPage();
  if (visit !== latestVisit) return;
  showHeader();
  const notice = language !== "en" && t("This translation was made by a language model.");
  fill(main, content, notice && h("small.no-print.translated", notice));
  document.title = [main.querySelector("h1")?.textContent, "Censal"].filter(Boolean).join(" · ");
}

addEventListener("redraw", show);
addEventListener("hashchange", async () => {
  await show();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});

await useLanguage(preferredLanguage());
await show();
