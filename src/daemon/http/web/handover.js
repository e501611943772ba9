// One moment's record for the next shift, to be printed.

import { HOUR_MS, age, byId, clock, get, html, input, shapeOf, styleOf, triaged } from "./common.js";
import { eventLine, noteLine, reportLine } from "./log.js";
import { cautions, figures } from "./summary.js";

const MOST_EVENTS = 10_000;

/** @param {string} id @param {HTMLElement[]} items */
const fill = (id, items) => byId(id).replaceChildren(...(items.length ? items : [html("li", {}, "None.")]));

/** @param {Alert} alert @param {string} now @returns {HTMLElement} */
function standing(alert, now) {
  const { acknowledged, silenced_until } = alert;
  const facts = [
    `${styleOf(alert)} for ${age(alert.level_since ?? alert.raised, now)}`,
    acknowledged ? `acknowledged by ${acknowledged.by}` : "NOT ACKNOWLEDGED",
    ...(silenced_until && silenced_until > now ? [`silenced to ${clock(silenced_until)}`] : []),
  ];
  const heading = html("b", {}, `${shapeOf(alert)} ${alert.place}`);
  const parts = [heading, html("small", {}, facts.join("; ")), html("p", {}, alert.text), ...alert.notes.map(noteLine)];
  return html("li", { class: styleOf(alert) }, ...parts);
}

/** What people did or wrote, and how the graver alerts ended. Those that stand are given in full already. @param {LoggedEvent} event @returns {boolean} */
function isWorthPassingOn({ change, previous_level, alert }) {
  if (["noted", "silenced", "withdrawn"].includes(change)) return true;
  return ["eased", "cleared"].includes(change) && (previous_level !== "yellow" || alert?.kind === "rain");
}

async function draw() {
  /** @type {State} */
  const { latest, now, exercise } = await get("web/state");
  if (!latest) throw new Error("no hour has been assessed");
  const sinceMs = Date.parse(now) - Number(input("hours").value) * HOUR_MS;
  // An event is filed under the hour that was on show, which ended up to two hours before it.
  const from = new Date((Math.floor(sinceMs / HOUR_MS) - 2) * HOUR_MS).toISOString();
  /** @type {[Assessment, {reports: LiveReport[]}, {events: LoggedEvent[]}]} */
  const [hour, { reports }, { events }] = await Promise.all([
    get("api/v1/assessment"),
    get("api/v1/reports"),
    get(`api/v1/events?from=${from}&limit=${MOST_EVENTS}`),
  ]);
  const isStale = now > latest.expires;
  byId("when").textContent = `At ${clock(now)}, from the hour to ${clock(latest.hour)}.`;
  byId("cautions").textContent = [
    ...(isStale ? ["OUT OF DATE: this is not an all-clear"] : []),
    ...cautions(hour, exercise),
  ].join(". ");
  byId("figures").replaceChildren(...figures(hour));
  fill(
    "standing",
    triaged(latest.alerts).map((alert) => standing(alert, now)),
  );
  fill("reports", reports.map(reportLine));
  fill("events", events.filter((event) => Date.parse(event.at) >= sinceMs && isWorthPassingOn(event)).map(eventLine));
}

const drawOrSaySo = () =>
  draw().catch(() => (byId("cautions").textContent = "NO CONTACT OR NO ASSESSMENT. This is not an all-clear."));

byId("hours").addEventListener("change", drawOrSaySo);
byId("print").addEventListener("click", () => drawOrSaySo().then(() => print()));
void drawOrSaySo();
