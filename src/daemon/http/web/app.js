// Polls the daemon, keeps the page current, and says loudly when it is not.

import { drawAlerts } from "./alerts.js";
import { GRAVITY, SHAPES, ask, button, byId, chanceOf, clock, get, html, input, percent } from "./common.js";
import { drawDetail } from "./detail.js";
import { drawBase, drawLinks, drawRain } from "./map.js";

const POLL_MS = 2000;
const HOUR_MS = 3600_000;
const SLIDER_HOURS = 72;
/** A wall screen that is left on the past goes back to now by itself. */
const PAST_FOR_MS = 600_000;

/** @type {State} */
let state = { now: "", exercise: false, changes_allowed: false, latest: null };
/** @type {Assessment | null} */
let shown = null;
/** The hour being looked at, or null for now. @type {{hour: number, since: number} | null} */
let past = null;
/** @type {string | null} */
let selected = new URLSearchParams(location.hash.slice(1)).get("link");
/** What each part was last drawn from, so that it is redrawn only on a change. */
const drawn = { hour: "", network: 0, alerts: "", links: "", detail: "" };
/** @type {Map<number, Curve[]>} */
const curves = new Map();

/** @param {string} text @param {boolean} stale */
function announce(text, stale) {
  Object.assign(byId("banner"), { hidden: !text, className: stale ? "" : "past" });
  if (byId("banner").textContent !== text) byId("banner").textContent = text;
  document.body.classList.toggle("stale", stale);
  document.title = stale ? "NOT CURRENT: trunkwatch" : "trunkwatch";
}

/** @param {string | null} id */
function select(id) {
  selected = id;
  history.replaceState(null, "", id ? `#${new URLSearchParams({ link: id })}` : location.pathname);
  void update().then(() => byId("detail").scrollIntoView({ block: "nearest" }));
}

/** @param {Assessment} hour */
function drawSummary({ hour, inputs, curves: used, network, consequences, links }) {
  byId("when").textContent = `Hour to ${clock(hour)}`;
  /** @type {[boolean, string, string][]} */
  const badges = [
    [state.exercise, "SIMULATION", ""],
    [network.links_unknown > 0, `${network.links_unknown} links unknown`, ""],
    [!inputs.gauges_used, "No gauges", `${inputs.gauges_used} gauges`],
    [!inputs.radar_used, "No radar", `${inputs.radar_frames} radar frames`],
    [!inputs.weather_used, "Wind and ice unknown", ""],
    [!used.calibrated, "Curves not calibrated", `Curves ${used.version}, calibrated`],
    [network.schematic, "Schematic roads", ""],
  ];
  byId("badges").replaceChildren(
    ...badges
      .filter(([odd, , usual]) => odd || usual)
      .map(([odd, caution, usual]) => html("li", { class: odd ? "caution" : "" }, odd ? caution : usual)),
  );
  /** @param {string} name @param {Limits | null} figure @param {(value: number) => string} words */
  const tile = (name, figure, words) =>
    html(
      "div",
      {},
      html("dt", {}, name),
      html(
        "dd",
        {},
        ...(figure
          ? [words(figure.value), html("small", {}, `${words(figure.low)} to ${words(figure.high)}`)]
          : ["unknown"]),
      ),
    );
  byId("figures").replaceChildren(
    tile("Links disrupted", consequences.links_disrupted, (count) => count.toFixed(1)),
    tile("Routes lost", consequences.performance_reduction, percent),
    tile("Daily traffic at risk", consequences.traffic_at_risk, (vehicles) =>
      Math.round(vehicles).toLocaleString("en-GB"),
    ),
  );
  const ranked = links
    .filter((link) => link.level !== "unknown")
    .sort((a, b) => GRAVITY.indexOf(b.level) - GRAVITY.indexOf(a.level) || (chanceOf(b) ?? 0) - (chanceOf(a) ?? 0));
  /** @param {Link} link */
  const row = (link) =>
    html(
      "li",
      {},
      button(
        { class: `row ${link.level}` },
        () => select(link.id),
        link.name,
        html("b", {}, `${SHAPES[link.level]} ${percent(chanceOf(link))}`),
      ),
    );
  byId("ranked").replaceChildren(...ranked.slice(0, 6).map(row));
  const places = consequences.cut_off
    .filter(({ probability }) => probability === null || probability >= 0.001)
    .slice(0, 6);
  const rows = places.map(({ place, probability }) =>
    html("li", { class: "row" }, place, html("b", {}, percent(probability))),
  );
  byId("cut-off").replaceChildren(...(rows.length ? rows : [html("li", {}, "No place reaches 0.1%.")]));
}

/** @param {string} hour @returns {Promise<Assessment>} */
async function load(hour) {
  const at = `?at=${hour}`;
  /** @type {[Assessment, Gauge[], Blob]} */
  const [assessment, gauges, picture] = await Promise.all([
    get(`api/v1/assessment${at}`),
    get(`web/gauges${at}`),
    ask(`web/rain.png${at}`).then((reply) => reply.blob()),
  ]);
  if (assessment.network.version !== drawn.network) {
    drawBase(await get(`web/base${at}`));
    drawn.network = assessment.network.version;
    byId("names").replaceChildren(...assessment.links.map((link) => html("option", { value: link.name })));
  }
  drawRain(gauges, picture);
  drawSummary(assessment);
  return assessment;
}

/** @param {Assessment} assessment */
async function showSelected({ links, hour, curves: { version } }) {
  const link = links.find(({ id }) => id === selected);
  if (link) {
    if (!curves.has(version))
      curves.set(
        version,
        /** @type {{model: {windows: Curve[]}}} */ (await get(`api/v1/curves?version=${version}`)).model.windows,
      );
    /** @type {{hours: PastHour[]}} */
    const { hours } = await get(`api/v1/history?${new URLSearchParams({ link: link.id, at: hour })}`);
    drawDetail(link, hours, curves.get(version) ?? [], () => select(null));
  }
  byId("detail").hidden = !link;
}

/** @param {"hour" | "alerts" | "links" | "detail"} part @param {unknown} from @param {() => unknown} draw */
async function redraw(part, from, draw) {
  const key = JSON.stringify(from);
  if (drawn[part] === key) return;
  await draw();
  drawn[part] = key;
}

async function refresh() {
  state = await get("web/state");
  const { latest, now } = state;
  await redraw("alerts", [latest?.alerts, state.changes_allowed], () => drawAlerts(() => state, select, update));
  if (!latest) return announce("NO ASSESSMENT YET. Nothing is known about the roads.", true);
  if (past && Date.now() - past.since > PAST_FOR_MS) past = null;
  const last = Date.parse(latest.hour) / HOUR_MS;
  Object.assign(input("slider"), {
    min: Math.max(last - SLIDER_HOURS, Date.parse(latest.first) / HOUR_MS),
    max: last,
    value: past?.hour ?? last,
  });
  const hour = past ? new Date(past.hour * HOUR_MS).toISOString() : latest.hour;
  try {
    await redraw("hour", [hour, latest.hour, latest.revision], async () => (shown = await load(hour)));
  } catch (error) {
    if (!past) throw error;
    return announce(`${clock(hour)} cannot be shown. Press Now to return.`, true);
  }
  const assessment = /** @type {Assessment} */ (shown);
  const watched = past ? [] : latest.alerts.filter((alert) => alert.kind === "watch").flatMap((alert) => alert.links);
  await redraw("links", [drawn.hour, watched, selected], () =>
    drawLinks(assessment.links, new Set(watched), selected, select),
  );
  await redraw("detail", [drawn.hour, selected], () => showSelected(assessment));
  if (now > latest.expires)
    announce(`OUT OF DATE. The last assessment is of ${clock(latest.hour)}. This is not an all-clear.`, true);
  else if (past) announce(`You are looking at the past: ${clock(hour)}. The alerts are current.`, false);
  else if (assessment.network.links_unknown === assessment.links.length)
    announce("NO RAIN DATA. No road is known to be clear.", true);
  else announce("", false);
}

/** The update that is under way, and whether another is waiting behind it. */
let queue = Promise.resolve();
let waiting = false;

/** Updates run one at a time, so that a slow reply cannot be drawn over a newer one. @returns {Promise<void>} */
function update() {
  if (waiting) return queue;
  waiting = true;
  const run = () => ((waiting = false), refresh());
  const since = () => (state.now ? ` since ${clock(state.now)}` : "");
  queue = queue
    .then(run)
    .catch(() => announce(`NO CONTACT WITH TRUNKWATCH${since()}. This is not an all-clear.`, true));
  return queue;
}

input("slider").addEventListener("input", () => {
  const { value, max } = input("slider");
  past = value === max ? null : { hour: Number(value), since: Date.now() };
  void update();
});
byId("live").addEventListener("click", () => ((past = null), update()));
input("find").addEventListener("change", () =>
  select(shown?.links.find((link) => link.name === input("find").value)?.id ?? null),
);
setInterval(update, POLL_MS);
void update();
