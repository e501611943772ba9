// Polls the daemon, keeps the page current, and says loudly when it is not.

import { drawAlarm } from "./alarm.js";
import { drawAlerts } from "./alerts.js";
import { changes, undo, unlessRefused } from "./changes.js";
import {
  GRAVITY,
  ask,
  button,
  byId,
  chanceOf,
  clock,
  get,
  html,
  inKm,
  input,
  percent,
  refill,
  say,
  shapeOf,
  styleOf,
  triaged,
} from "./common.js";
import { drawDetail } from "./detail.js";
import { drawMarks, learnPlaces, placeNamed } from "./labels.js";
import { eventLine, reportLine } from "./log.js";
import { drawBase, drawDetours, drawLinks, drawRain, middleOf, nearest, onChoosing, roads } from "./map.js";
import { offerReport } from "./reporting.js";
import { CLOSE_UP_KM, learnNames } from "./search.js";
import { drawSummary } from "./summary.js";
import { onSliding, timeShown } from "./timeline.js";
import { fit } from "./view.js";

const POLL_MS = 2000;
const EVENTS_SHOWN = 60;
const MOST_DETOURS = 20;

/** @type {State} */
let state = { now: "", exercise: false, changes_allowed: false, latest: null };
/** @type {Assessment | null} */
let shown = null;
/** @type {Choice | null} */
let chosen = null;
/** Whether the chosen link's detour is asked for, and whether the map has yet to move to it. */
const whatIf = { asked: false, toFit: false };
/** What each part was last drawn from, so that it is redrawn only on a change. @type {Record<string, string>} */
const drawn = {};
/** @type {Map<number, Curve[]>} */
const curves = new Map();
/** Which of the page's three jobs failed when it was last tried. */
const failed = { state: false, map: false, extras: false };
let time = { hour: "", isPast: false, leadH: 0 };

/** @param {string | undefined} id @returns {Link | undefined} */
const linkOf = (id) => shown?.links.find((link) => link.id === id);

/** @param {Choice | null} choice */
function choose(choice) {
  const link = linkOf(choice?.id);
  chosen = link ? choice : null;
  Object.assign(whatIf, { asked: false, toFit: false });
  history.replaceState(null, "", link ? `#${new URLSearchParams({ link: link.id })}` : location.pathname);
  byId("detail").hidden = !link;
  if (link && choice) {
    drawDetail(link, [], []);
    drawn.detail = drawn.ways = "";
    say("way-round", "");
    offerReport(choice, link);
    byId("detail").focus({ preventScroll: true });
    byId("detail-name").scrollIntoView({ block: "nearest" });
  }
  updateMap();
}

/** @param {string} id @param {{easting: number, northing: number} | null} place @returns {Choice | null} */
function choiceOn(id, place) {
  const line = roads.get(id)?.line;
  return line ? { id, at: place ? inKm(place) : middleOf(line) } : null;
}

/** @param {Alert} alert @returns {Choice | null} */
function worstOf(alert) {
  const id = alert.worst_link ?? alert.links[0];
  const ahead = alert.hazard === "rain" ? placeNamed(linkOf(id)?.stretch_outlook?.near ?? "") : null;
  return (ahead && nearest(ahead, Infinity, id)) ?? choiceOn(id, alert.report ?? alert.worst_place);
}

/** @param {Choice | null} choice */
function goTo(choice) {
  choose(choice);
  if (choice) fit([choice.at], CLOSE_UP_KM);
  byId("stage").scrollIntoView({ block: "nearest" });
}

/** @param {Alert} alert */
const showAlert = (alert) => goTo(worstOf(alert));
/** @param {Link} link */
const showLink = (link) => goTo(choiceOn(link.id, link.worst_place));

/** @param {string} part @param {unknown} from @param {() => unknown} draw */
async function redraw(part, from, draw) {
  const key = JSON.stringify(from);
  if (drawn[part] === key) return;
  await draw();
  drawn[part] = key;
}

/** @param {string} hour */
async function load(hour) {
  /** @type {Assessment} */
  const assessment = await get(`api/v1/assessment?at=${hour}`);
  const wanted = new URLSearchParams(location.hash.slice(1)).get("link");
  await redraw("network", assessment.network.version, async () => {
    /** @type {Base} */
    const base = await get(`web/base?at=${hour}`);
    learnPlaces(base);
    drawBase(base);
    learnNames(base, assessment.links, choose);
    shown = assessment;
    if (wanted) choose(choiceOn(wanted, linkOf(wanted)?.worst_place ?? null));
  });
  shown = assessment;
  drawSummary(assessment, state.exercise, showLink);
}

/** @param {string} hour */
async function loadRain(hour) {
  /** @type {[Gauge[], Blob]} */
  const [gauges, picture] = await Promise.all([
    get(`web/gauges?at=${hour}`),
    ask(`web/rain.png?at=${hour}`).then((reply) => reply.blob()),
  ]);
  drawRain(gauges, picture);
}

/** @param {Assessment} assessment */
async function showChosen({ hour, curves: { version } }) {
  const link = linkOf(chosen?.id);
  if (!link) return;
  if (!curves.has(version)) {
    /** @type {{model: {windows: Curve[]}}} */
    const { model } = await get(`api/v1/curves?version=${version}`);
    curves.set(version, model.windows);
  }
  /** @type {{hours: PastHour[]}} */
  const { hours } = await get(`api/v1/history?${new URLSearchParams({ link: link.id, at: hour })}`);
  if (link.id === chosen?.id) drawDetail(link, hours, curves.get(version) ?? []);
}

/** @param {Assessment} assessment @param {Alert[]} alerts @param {number} leadH @returns {Promise<Stroke[]>} */
async function strokes({ links }, alerts, leadH) {
  /** @type {Ahead[]} */
  const leads = leadH ? await get("web/ahead") : [];
  const ahead = leads.find((lead) => lead.lead_h === leadH)?.links;
  const watched = new Set(alerts.filter((alert) => alert.kind === "watch").flatMap((alert) => alert.links));
  return links.map((link, number) => {
    const [now, then] = [{ level: link.level, chance: chanceOf(link) }, ahead?.[number]];
    const isNews =
      then &&
      then.level !== "none" &&
      (now.level === "none" || GRAVITY.indexOf(then.level) > GRAVITY.indexOf(now.level));
    const { level, chance } = isNews ? then : now;
    const style = level === "none" && watched.has(link.id) ? "watch" : level;
    const title = `${link.name}: ${link.reported ? `reported ${link.reported}` : `${level}, ${percent(chance)}`}`;
    return { id: link.id, style, title, closed: link.reported === "closed" };
  });
}

/** Draws the detour of each closed link, and of the one that is asked about. @param {Assessment} assessment @param {Alert[]} alerts */
async function showWaysRound({ links, hour }, alerts) {
  const asked = whatIf.asked || linkOf(chosen?.id)?.reported === "closed" ? chosen : null;
  const closed = links.filter((link) => link.reported === "closed").map((link) => link.id);
  const ids = [...new Set([...(asked ? [asked.id] : []), ...closed])].slice(0, MOST_DETOURS);
  /** @type {WayRound[]} */
  const ways = await Promise.all(ids.map((link) => get(`api/v1/what-if?${new URLSearchParams({ link, at: hour })}`)));
  drawDetours(ways.flatMap((way) => way.detour_links));
  say("way-round", asked ? ways[0].text : "");
  byId("what-if").ariaPressed = String(whatIf.asked);

  /** @type {Mark[]} */
  const cutOff = (asked ? ways[0].cuts_off : []).flatMap((name) => {
    const at = placeNamed(name);
    return at ? [{ at, name, shape: "⊘", style: "detour" }] : [];
  });
  /** @type {Mark[]} */
  const marks = triaged(alerts).flatMap((alert) => {
    const at = worstOf(alert)?.at;
    const name = (alert.level !== "yellow" && (alert.report?.near ?? alert.worst_place?.near)) || "";
    return at ? [{ at, name, road: alert.road, shape: shapeOf(alert), style: styleOf(alert) }] : [];
  });
  drawMarks([...marks, ...cutOff, ...(chosen ? [{ at: chosen.at, name: "", shape: "◯", style: "chosen" }] : [])]);
  if (asked && whatIf.toFit) {
    const route = [asked.id, ...ways[0].detour_links].flatMap((id) => roads.get(id)?.line ?? []);
    fit([...route, ...cutOff.map((mark) => mark.at)], CLOSE_UP_KM);
    whatIf.toFit = false;
  }
}

async function showRecord() {
  if (byId("log-panel").hasAttribute("open"))
    await redraw("log", state.latest?.alerts, async () => {
      /** @type {{events: LoggedEvent[]}} */
      const { events } = await get(`api/v1/events?limit=${EVENTS_SHOWN}`);
      byId("log").replaceChildren(...events.reverse().map(eventLine));
    });
  if (!byId("reports-panel").hasAttribute("open")) return;
  /** @type {{reports: LiveReport[]}} */
  const { reports } = await get("api/v1/reports");
  /** @param {LiveReport} report */
  const row = (report) => {
    const line = reportLine(report);
    const attributes = { "data-key": report.id, ...unlessRefused(state.changes_allowed) };
    line.append(button(attributes, () => undo(report.id, report.steps.length), `Undo "${report.state}"`));
    return line;
  };
  const rows = reports.length ? reports.toReversed().map(row) : [html("li", {}, "None in the last day.")];
  await redraw("reports", reports, () => refill(byId("reports"), rows));
}

/** What the banner must say, and whether the page says nothing of the roads now. @returns {[string, boolean]} */
function caution() {
  const { latest, now } = state;
  if (failed.state)
    return [`NO CONTACT WITH TRUNKWATCH${now && ` since ${clock(now)}`}. This is not an all-clear.`, true];
  if (!latest) return ["NO ASSESSMENT YET. Nothing is known about the roads.", true];
  if (now > latest.expires)
    return [`OUT OF DATE. The last assessment is of ${clock(latest.hour)}. This is not an all-clear.`, true];
  if (failed.map && time.isPast) return [`${clock(time.hour)} cannot be shown. Press Now to return.`, false];
  if (failed.map) return ["THE MAP CANNOT BE UPDATED. Go by the list of alerts.", true];
  if (time.isPast) return [`You are looking at the past: ${clock(time.hour)}. The alerts are current.`, false];
  if (shown && shown.network.links_unknown === shown.links.length)
    return ["NO RAIN DATA. No road is known to be clear.", true];
  if (time.leadH)
    return [`You are looking ahead: the graver of now and of rain in the next ${time.leadH} hours.`, false];
  return [failed.extras ? "The rain, the log or a road's details may be out of date." : "", false];
}

/** Asks the daemon for nothing, so that nothing slow can hold it up. */
function showAlerts() {
  const minute = state.now.slice(0, "2026-01-31T09:00".length);
  const key = JSON.stringify([state.latest?.alerts, state.changes_allowed, minute, drawn.network]);
  if (drawn.alerts !== key) drawAlerts(state, showAlert);
  drawn.alerts = key;
  input("report").disabled = !state.changes_allowed;
  const [text, isStale] = caution();
  Object.assign(byId("banner"), { hidden: !text, className: isStale ? "" : "past" });
  say("banner", text);
  document.body.classList.toggle("stale", isStale);
  document.title = `${isStale ? "NOT CURRENT: " : ""}${drawAlarm(state, isStale, showAlert)}trunkwatch`;
}

/** Each job runs once at a time, so that a slow reply cannot be drawn over a newer one. @param {keyof failed} name @param {() => Promise<unknown>} job @returns {() => void} */
function inTurn(name, job) {
  let queue = Promise.resolve();
  let isWaiting = false;
  const run = async () => {
    isWaiting = false;
    failed[name] = await job().then(
      () => false,
      () => true,
    );
    showAlerts();
  };
  return () => {
    if (!isWaiting) queue = queue.then(run).catch(console.error);
    isWaiting = true;
  };
}

const updateExtras = inTurn("extras", async () => {
  const [assessment, { latest }] = [shown, state];
  if (!assessment || !latest) return;
  await redraw("detail", [drawn.hour, chosen], () => showChosen(assessment));
  await showRecord();
  await redraw("rain", [assessment.hour, latest.hour, latest.revision], () => loadRain(assessment.hour));
});

const updateMap = inTurn("map", async () => {
  const { latest } = state;
  if (!latest) return;
  const { hour, isPast, leadH } = (time = timeShown(latest));
  await redraw("hour", [hour, latest.hour, latest.revision, latest.reported], () => load(hour));
  updateExtras();
  const assessment = /** @type {Assessment} */ (shown);
  const alerts = isPast ? [] : latest.alerts;
  document.body.classList.toggle("ahead", leadH > 0);
  await redraw("links", [drawn.hour, alerts, leadH, chosen], async () =>
    drawLinks(await strokes(assessment, alerts, leadH), chosen?.id),
  );
  await redraw("ways", [drawn.links, whatIf.asked], () => showWaysRound(assessment, alerts));
});

const update = inTurn("state", async () => {
  state = await get("web/state");
  updateMap();
});

onSliding(updateMap);
onChoosing(choose);
changes.addEventListener("change", update);
for (const id of ["log-panel", "reports-panel"]) byId(id).addEventListener("toggle", updateExtras);
byId("what-if").addEventListener(
  "click",
  () => (Object.assign(whatIf, { asked: !whatIf.asked, toFit: true }), updateMap()),
);
const putAway = () => (choose(null), byId("sheet").focus({ preventScroll: true }));
byId("detail-close").addEventListener("click", putAway);
byId("detail").addEventListener("keydown", (event) => event.key === "Escape" && putAway());
byId("legend").toggleAttribute("open", matchMedia("(width >= 900px)").matches);
setInterval(update, POLL_MS);
update();
