// The list of alerts: a line for each, and its sentence and controls on demand.

import { changeAlert, changeReport, confirmed, offerUndo, undo, unlessRefused } from "./changes.js";
import {
  HOUR_MS,
  SHAPES,
  age,
  button,
  byId,
  clock,
  count,
  html,
  input,
  percent,
  refill,
  say,
  shapeOf,
  styleOf,
  triaged,
} from "./common.js";
import { noteLine } from "./log.js";
import { regionOf } from "./map.js";

const STYLES = ["red", "amber", "yellow", "watch"];
const MPH_PER_MS = 2.23694;
/** A figure that has changed by less than this share in an hour is steady. */
const STEADY_SHARE = 0.08;

/** The ids of those that are open. @type {Set<string>} */
const opened = new Set();
/** The one level that is listed, if there is one. */
let onlyStyle = "";
let redraw = () => {};

/** @param {Alert} alert @returns {string} */
export function whereOf(alert) {
  const near = alert.report?.near ?? alert.worst_place?.near;
  return near && alert.road ? `${alert.road} ${near}` : alert.place.replace(/^the /, "");
}

/** @param {Alert} alert @returns {string} */
export function whatOf(alert) {
  if (alert.report) return alert.report.state.toUpperCase();
  const name = alert.kind === "rain" ? (alert.cause ?? "rain") : alert.kind;
  if (alert.held_without_data) return `${name}, held`;
  if (alert.hazard && alert.hazard !== "rain") return `${alert.hazard} watch`;
  if (alert.kind === "snow" && alert.trend) return `snow ${Math.round(alert.trend.now)}cm`;
  const chance = alert.stretch_probability ?? alert.probability ?? (alert.kind === "network" ? alert.trend?.now : null);
  const gust = alert.kind === "wind" && alert.trend ? ` ${Math.round(alert.trend.now * MPH_PER_MS)}mph` : "";
  return name + (typeof chance === "number" ? ` ${percent(chance)}` : gust) + (alert.in_doubt ? ", in doubt" : "");
}

/** @param {Alert} alert @returns {HTMLElement} */
function trendOf({ trend, held_without_data }) {
  if (!trend || trend.hour_before === null || held_without_data) return html("span", {});
  const change = trend.now - trend.hour_before;
  const isSteady = Math.abs(change) <= STEADY_SHARE * Math.abs(trend.hour_before);
  const [arrow, word] = isSteady ? ["→", "steady"] : change > 0 ? ["↑", "rising"] : ["↓", "falling"];
  return html("span", { class: word, role: "img", "aria-label": word, title: word }, arrow);
}

/** @param {Alert} alert @param {string} now @returns {string} */
function flagOf(alert, now) {
  if (alert.report?.needs_confirming) return "confirm?";
  const isRecent = Date.parse(now) - Date.parse(alert.level_since ?? alert.raised) < HOUR_MS;
  if (isRecent && !alert.acknowledged) return "new";
  return alert.worse_ahead ? "watch" : "";
}

/** @param {Alert} alert */
async function addNote(alert) {
  if (byId("note").dataset.about !== alert.id) input("note").value = "";
  byId("note").dataset.about = alert.id;
  if (!(await confirmed("noting"))) return;
  if (await changeAlert(alert, "note", { text: input("note").value })) input("note").value = "";
}

/** @param {Alert} alert @param {string} id */
async function reopen(alert, id) {
  const report = await changeReport(id, "reopen");
  if (report) offerUndo(`${alert.place} is reported reopened.`, report);
}

/** @param {Alert} alert @param {State} state @param {(alert: Alert) => void} show @returns {HTMLElement} */
function item(alert, { now, changes_allowed }, show) {
  /** @param {string} name @param {string} label @param {() => unknown} action @param {Record<string, string>} [more] */
  const control = (name, label, action, more = unlessRefused(changes_allowed)) =>
    button({ class: name, "data-key": `${alert.id} ${name}`, ...more }, action, label);
  const isOpen = opened.has(alert.id);
  const flag = flagOf(alert, now);
  const line = button(
    { class: "line", "data-key": alert.id, "aria-expanded": String(isOpen) },
    () => (isOpen ? opened.delete(alert.id) : opened.add(alert.id), redraw()),
    html("span", { class: "shape", role: "img", "aria-label": styleOf(alert) }, shapeOf(alert)),
    html("b", { class: "where", title: alert.place }, whereOf(alert)),
    html("span", { class: flag && "flag" }, flag),
    html("span", { class: "what" }, whatOf(alert)),
    trendOf(alert),
    html("small", { title: "Time at this level" }, age(alert.level_since ?? alert.raised, now)),
  );
  const seen = alert.acknowledged
    ? html("span", { class: "seen", role: "img", "aria-label": "acknowledged", title: alert.acknowledged.by }, "✓")
    : control("acknowledge", "Ack", () => changeAlert(alert, "acknowledge"), {
        "aria-label": `Acknowledge ${alert.place}`,
        title: "Acknowledge",
        ...unlessRefused(changes_allowed),
      });
  const onMap = control("show", "Show", () => show(alert), {
    "aria-label": `Show ${alert.place}`,
    ...(alert.links.length ? { title: "Show on the map" } : { disabled: "" }),
  });
  const node = html(
    "li",
    { class: styleOf(alert), "data-alert": alert.id },
    html("div", { class: "head" }, line, onMap, seen),
  );
  node.classList.toggle("unseen", !alert.acknowledged);
  if (!isOpen) return node;

  const { report, acknowledged, silenced_until } = alert;
  const controls = [
    control("add-note", "Note", () => addNote(alert)),
    silenced_until && silenced_until > now
      ? `Silenced to ${clock(silenced_until)}`
      : control("silence", "Silence 3 h", () => changeAlert(alert, "silence", { until: "3h" })),
  ];
  if (report)
    controls.unshift(
      control("reopen", "Reopened", () => reopen(alert, report.id)),
      control("still", `Still ${report.state}`, () => changeReport(report.id, "confirm")),
      control("undo", `Undo "${report.state}"`, () => undo(report.id, report.steps)),
    );
  const by = acknowledged ? [html("small", { class: "acknowledged" }, `Acknowledged by ${acknowledged.by}`)] : [];
  const more = [
    html("p", {}, alert.text),
    ...alert.notes.map(noteLine),
    ...by,
    html("div", { class: "controls" }, ...controls),
  ];
  node.append(html("div", { class: "more" }, ...more));
  return node;
}

/** A choice stays on offer while it is chosen. @param {string} id @param {string} all @param {string[]} values @returns {string} */
function choice(id, all, values) {
  const chosen = input(id).value;
  const offered = ["", ...new Set([...values, chosen].filter(Boolean).sort())];
  if (byId(id).dataset.offered !== offered.join()) {
    byId(id).dataset.offered = offered.join();
    byId(id).replaceChildren(...offered.map((value) => html("option", { value }, value || all)));
    input(id).value = chosen;
  }
  return chosen;
}

/** @param {State} state @param {(alert: Alert) => void} show */
export function drawAlerts(state, show) {
  redraw = () => drawAlerts(state, show);
  const alerts = triaged(state.latest?.alerts ?? []);
  const tally = STYLES.map((style) =>
    button(
      { class: style, "data-key": style, "aria-pressed": String(style === onlyStyle), title: `List only ${style}` },
      () => ((onlyStyle = style === onlyStyle ? "" : style), redraw()),
      html("span", { role: "img", "aria-label": style }, SHAPES[style]),
      String(alerts.filter((alert) => styleOf(alert) === style).length),
    ),
  );
  refill(byId("counts"), tally);
  const kind = choice(
    "kind",
    "All kinds",
    alerts.map((alert) => alert.kind),
  );
  const region = choice(
    "region",
    "All regions",
    alerts.flatMap((alert) => alert.links.map(regionOf)),
  );
  const listed = alerts
    .filter((alert) => !onlyStyle || styleOf(alert) === onlyStyle)
    .filter((alert) => !kind || alert.kind === kind)
    .filter((alert) => !region || !alert.links.length || alert.links.map(regionOf).includes(region));
  const hidden = alerts.length - listed.length;
  say("filtered", hidden ? `The filters hide ${count(hidden, "alert")}.` : "");
  const none = html("li", {}, state.latest ? "No alerts at the last assessment." : "Not known yet.");
  refill(byId("alerts"), alerts.length ? listed.map((alert) => item(alert, state, show)) : [none]);
}

for (const id of ["kind", "region"]) byId(id).addEventListener("change", () => redraw());
