// Small helpers. Text reaches the page only as text nodes, never as markup.

/** @type {Record<string, string>} */
export const SHAPES = { red: "■", amber: "▲", yellow: "●", watch: "◇", unknown: "?", none: "" };
export const HOUR_MS = 3600_000;
export const GRAVITY = ["none", "unknown", "yellow", "amber", "red"];

/** @param {string} id @returns {HTMLElement} */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id @returns {HTMLInputElement} */
export const input = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @template {Element} T @param {T} node @param {Record<string, string | number>} attributes @param {(Node | string)[]} children @returns {T} */
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {(Node | string)[]} children @returns {HTMLElement} */
export const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);

/** @param {string} tag @param {Record<string, string | number>} attributes @param {(Node | string)[]} children @returns {SVGElement} */
export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {Record<string, string>} attributes @param {() => unknown} action @param {(Node | string)[]} children @returns {HTMLElement} */
export function button(attributes, action, ...children) {
  const node = html("button", { type: "button", ...attributes }, ...children);
  // The second half of a double click may land on whatever the first has put in this place.
  node.addEventListener("click", (event) => event.detail > 1 || action());
  return node;
}

/** A daemon that hangs must look the same as one that has gone. @param {string} path @param {RequestInit} [options] @returns {Promise<Response>} */
export const ask = (path, options) => fetch(path, { signal: AbortSignal.timeout(8000), ...options });

/** @template T @param {string} path @returns {Promise<T>} */
export async function get(path) {
  const response = await ask(path);
  if (!response.ok) throw new Error(`${path} answered ${response.status}`);
  return /** @type {T} */ (await response.json());
}

/** @param {number | null | undefined} chance @returns {string} */
export function percent(chance) {
  if (chance === null || chance === undefined) return "unknown";
  if (chance < 0.001) return "<0.1%";
  return chance > 0.99 ? ">99%" : `${(100 * chance).toFixed(chance < 0.0995 ? 1 : 0)}%`;
}

const CLOCK = new Intl.DateTimeFormat("en-GB", {
  timeZone: "Europe/London",
  weekday: "short",
  day: "numeric",
  month: "short",
  hour: "2-digit",
  minute: "2-digit",
  timeZoneName: "short",
});

/** British clock time, whatever the screen is set to. @param {string | number} time @returns {string} */
export const clock = (time) => CLOCK.format(new Date(time));

/** The chance that a link's level goes by: its worst stretch's by rain, or its own by another hazard. @param {Link} link @returns {number | null} */
export function chanceOf(link) {
  const others = Object.entries(link.hazards).filter(([hazard]) => hazard !== "rain");
  if (link.stretch_probability === null) return link.probability;
  return Math.max(link.stretch_probability, ...others.map(([, chance]) => chance ?? 0));
}

/** @param {number} number @param {string} noun @returns {string} */
export const count = (number, noun) => `${number.toLocaleString("en-GB")} ${noun}${number === 1 ? "" : "s"}`;

/** Empty if the limits would read the same. @param {number} low @param {number} high @param {(value: number) => string} words @returns {string} */
export const range = (low, high, words) => (words(low) === words(high) ? "" : `${words(low)} to ${words(high)}`);

/** @param {string} since @param {string} now @returns {string} */
export function age(since, now) {
  const minutes = Math.max(0, Math.floor((Date.parse(now) - Date.parse(since)) / 60_000));
  if (minutes < 60) return `${minutes}min`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)}h` : `${Math.floor(minutes / (24 * 60))}d`;
}

/** @param {{easting: number, northing: number}} place @returns {Km} */
export const inKm = ({ easting, northing }) => [easting / 1000, northing / 1000];

/** The class that an alert is drawn in. @param {Alert} alert @returns {string} */
export const styleOf = (alert) => (alert.kind === "watch" ? "watch" : alert.level);

/** @param {Alert} alert @returns {string} */
export const shapeOf = (alert) => (alert.report ? "✖" : SHAPES[styleOf(alert)]);

/** Gravest first, and at each level those that nobody has acknowledged. @param {Alert[]} alerts @returns {Alert[]} */
export function triaged(alerts) {
  /** @param {Alert} alert */
  const gravity = (alert) => GRAVITY.indexOf(styleOf(alert));
  return alerts.toSorted((a, b) => gravity(b) - gravity(a) || Number(!!a.acknowledged) - Number(!!b.acknowledged));
}

/** Keeps the keyboard on the control that has the same `data-key`. @param {HTMLElement} parent @param {(Node | string)[]} children */
export function refill(parent, children) {
  const key = parent.contains(document.activeElement) ? document.activeElement?.getAttribute("data-key") : null;
  parent.replaceChildren(...children);
  const keyed = [...parent.querySelectorAll("[data-key]")];
  /** @param {string} wanted */
  const find = (wanted) => keyed.find((node) => node.getAttribute("data-key") === wanted);
  const same = key ? (find(key) ?? find(key.split(" ")[0])) : null;
  if (same instanceof HTMLElement) same.focus({ preventScroll: true });
}

/** A screen reader speaks again whenever the text is set. @param {string} id @param {string} text */
export function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}
