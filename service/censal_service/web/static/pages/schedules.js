import { get, mayWrite, path, post, send } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { locale, moment, t, term } from "../core/language.js";
import { go, link, redraw } from "../core/navigation.js";
import { publishButton } from "../run/publishing.js";
import { action, button, card, facts, heading } from "../ui/controls.js";
import { badge, empty, message, problemNotice, statusBadge } from "../ui/notices.js";
import { failureOf, pause } from "../ui/progress.js";
import { paged, table } from "../ui/tables.js";

const stateOf = ({ paused, published }) => [
  paused ? badge(t("Paused"), "cancelled") : badge(t("Active"), "succeeded"),
  published && badge(t("Published"), "queued"),
];

const latestLink = ({ name, latest_run_id }, selector) =>
  latest_run_id && h(selector, { href: link(path`/schedules/${name}/latest`) }, t("Latest result"));

const scheduleTable = (schedules) =>
  table(
    t("Schedules"),
    [
      {
        label: term("name"),
        show: ({ name }) => h("a", { href: link(path`/schedules/${name}`) }, name),
      },
      { label: t("State"), show: stateOf },
      {
        label: t("Last update"),
        show: ({ last_firing: last }) =>
          last ? [statusBadge(last.status), moment(last.created_at)] : "–",
      },
      { label: t("Next update"), show: ({ next_fire_at }) => moment(next_fire_at) },
      { label: t("Result"), show: (schedule) => latestLink(schedule, "a") },
    ],
    schedules,
  );

export function schedulesPage() {
  const whenEmpty = empty(
    t("There are no schedules yet. To make one, press “Update this every year” on a run."),
    h("a.button", { href: link("/runs") }, t("See the runs")),
  );
  return [
    heading(t("Schedules"), t("Requests that run again on a calendar, or when a dataset changes.")),
    h("div.card", paged("/v1/schedules", {}, "schedules", scheduleTable, whenEmpty)),
  ];
}

const runLink = (id) => [h("a", { href: link(path`/runs/${id}`) }, h("code", id.slice(0, 8))), " "];

const firingTable = (firings) =>
  table(
    t("Updates"),
    [
      { label: t("Created"), show: ({ created_at }) => moment(created_at) },
      { label: t("Set off by"), show: ({ trigger }) => term(trigger) },
      {
        label: t("State"),
        show: ({ status, error }) => [
          statusBadge(status),
          error && h("small", message({ message: error.detail })),
        ],
      },
      { label: t("Runs"), show: ({ runs }) => runs.map(runLink) },
      firings.some((firing) => firing.webhook_status) && {
        key: "webhook_status",
        label: "Webhook",
      },
    ].filter(Boolean),
    firings,
  );

/** A yearly calendar is put in words. */
function calendar({ cron, timezone }) {
  const [, day, month] = cron.match(/^\d+ \d+ (\d+) (\d+) \*$/) ?? [];
  if (!day) return [h("code", cron), ` ${timezone}`];
  const date = new Date(2000, month - 1, day);
  return t("Every year, on {day}", {
    day: date.toLocaleDateString(locale, { day: "numeric", month: "long" }),
  });
}

/** Draws the page again once the update that is under way has ended. */
async function awaitUpdate(address, outlet) {
  do {
    await pause(1500);
    if (!outlet.isConnected) return;
  } while (!(await get(address)).last_firing.finished_at);
  // What the user is in the middle of would be lost.
  if (!document.querySelector("main :is(form, [aria-busy])")) redraw();
}

export async function schedulePage(_, name) {
  const address = path`/v1/schedules/${name}`;
  const schedule = await get(address);
  const outlet = h(
    "div",
    schedule.last_firing?.error && problemNotice(failureOf(schedule.last_firing)),
  );
  if (schedule.last_firing && !schedule.last_firing.finished_at)
    awaitUpdate(address, outlet).catch((error) => fill(outlet, problemNotice(error, redraw)));
  async function remove() {
    if (!confirm(t("Delete this schedule? Its runs stay."))) return;
    await send("DELETE", address);
    go("/schedules");
  }
  const command = (label, verb) =>
    action(label, outlet, () => post(`${address}/${verb}`).then(redraw));
  return [
    heading(
      name,
      stateOf(schedule),
      latestLink(schedule, "a.button.primary"),
      mayWrite() && [
        command(t("Update now"), "firings"),
        schedule.paused ? command(t("Resume"), "resume") : command(t("Pause"), "pause"),
      ],
      publishButton(address, schedule.published, outlet),
      button(t("Refresh"), redraw),
      mayWrite() && action(t("Delete"), outlet, remove, { class: "quiet" }),
    ),
    outlet,
    card(
      t("What it does"),
      facts([
        [t("Steps"), schedule.steps.map((step) => term(step.analysis)).join(" → ")],
        [term("cron"), schedule.cron && calendar(schedule)],
        [t("Next update"), schedule.next_fire_at && moment(schedule.next_fire_at)],
        [t("When these datasets change"), schedule.on_datasets.join(", ")],
        [t("Fetches into"), schedule.pull?.dataset],
      ]),
    ),
    card(
      t("Updates"),
      paged(`${address}/firings`, {}, "firings", firingTable, empty(t("It has not run yet."))),
    ),
  ];
}
