// What part of the map is in view, and moving it by mouse, touch or keyboard. One unit is a kilometre of the National
// Grid. In the picture north is negative.

import { byId } from "./common.js";

const NEAREST_KM = 3;
const ZOOM_STEP = 0.6;
const WHEEL_STEP = 1.2;
const KEY_STEP_PX = 80;
/** A pointer that has gone further than this is dragging, and not choosing. */
const DRAG_PX = 5;
/** The room that is left round whatever is brought into view. */
const MARGIN = 1.18;

const sheet = byId("sheet");
/** The middle of the view, and its scale. */
export const view = { east: 0, north: 0, kmPerPx: 1 };
/** Is sent a `change` event whenever the view has moved. */
export const moves = new EventTarget();
/** @type {Km[]} */
let whole = [];
let isWhole = true;
let draggedPx = 0;
/** Where each finger or button that is down was last seen. @type {Map<number, Px>} */
const pointers = new Map();

/** @returns {Px} */
export const size = () => [Math.max(sheet.clientWidth, 1), Math.max(sheet.clientHeight, 1)];

/** @returns {(place: Km) => Px} */
export function toScreen() {
  const [width, height] = size();
  return ([east, north]) => [
    width / 2 + (east - view.east) / view.kmPerPx,
    height / 2 - (north - view.north) / view.kmPerPx,
  ];
}

/** @param {Px} point @returns {Km} */
export function toGrid([x, y]) {
  const [width, height] = size();
  return [view.east + (x - width / 2) * view.kmPerPx, view.north - (y - height / 2) * view.kmPerPx];
}

/** @param {MouseEvent} event @returns {Px} */
export function pointOf(event) {
  const box = sheet.getBoundingClientRect();
  return [event.clientX - box.x, event.clientY - box.y];
}

export const wasDragged = () => draggedPx > DRAG_PX;

/** @param {Partial<typeof view>} next */
function look(next) {
  Object.assign(view, next);
  isWhole = false;
  const [width, height] = size().map((px) => px * view.kmPerPx);
  byId("map").setAttribute("viewBox", `${view.east - width / 2} ${-view.north - height / 2} ${width} ${height}`);
  byId("map").style.setProperty("--km-per-px", String(view.kmPerPx));
  moves.dispatchEvent(new Event("change"));
}

/** Brings these places into the part of the map that nothing covers. @param {Km[]} places @param {number} leastKm */
export function fit(places, leastKm) {
  if (!places.length) return;
  const [stage, card, foot] = [sheet, byId("detail"), byId("timeline")].map((node) => node.getBoundingClientRect());
  const leftPx = card.width && card.top < stage.bottom - 1 ? card.right - stage.left : 0;
  const [[west, east], [south, north]] = [0, 1].map((axis) =>
    [Math.min, Math.max].map((pick) => places.reduce((most, place) => pick(most, place[axis]), places[0][axis])),
  );
  const [freeWidth, freeHeight] = [stage.width - leftPx, stage.height - foot.height].map((px) => Math.max(px, 1));
  const kmPerPx =
    MARGIN * Math.max(Math.max(east - west, leastKm) / freeWidth, Math.max(north - south, leastKm) / freeHeight);
  look({ east: (west + east - leftPx * kmPerPx) / 2, north: (south + north - foot.height * kmPerPx) / 2, kmPerPx });
}

/** @param {Km[]} [places] What the whole is from now on. */
export function showWhole(places = whole) {
  whole = places;
  fit(whole, NEAREST_KM);
  isWhole = true;
}

/** Keeps `point` where it is. @param {number} factor @param {Px} [point] */
function zoom(factor, point = [size()[0] / 2, size()[1] / 2]) {
  const FURTHEST_KM = 3000;
  const spanKm = Math.min(Math.max(factor * view.kmPerPx * size()[1], NEAREST_KM), FURTHEST_KM);
  const kmPerPx = spanKm / size()[1];
  const share = kmPerPx / view.kmPerPx;
  const [east, north] = toGrid(point);
  look({ east: east + (view.east - east) * share, north: north + (view.north - north) * share, kmPerPx });
}

/** @param {number} rightPx @param {number} downPx */
const pan = (rightPx, downPx) =>
  look({ east: view.east - rightPx * view.kmPerPx, north: view.north + downPx * view.kmPerPx });

/** @param {PointerEvent} event */
function drag(event) {
  const from = pointers.get(event.pointerId);
  if (!from) return;
  const to = pointOf(event);
  pointers.set(event.pointerId, to);
  draggedPx += Math.hypot(to[0] - from[0], to[1] - from[1]);
  const other = [...pointers.values()].find((point) => point !== to);
  if (!other) return pan(to[0] - from[0], to[1] - from[1]);
  /** @param {Px} point */
  const apart = (point) => Math.max(Math.hypot(point[0] - other[0], point[1] - other[1]), 1);
  zoom(apart(from) / apart(to), other);
}

/** @type {Record<string, () => void>} */
const KEYS = {
  ArrowLeft: () => pan(KEY_STEP_PX, 0),
  ArrowRight: () => pan(-KEY_STEP_PX, 0),
  ArrowUp: () => pan(0, KEY_STEP_PX),
  ArrowDown: () => pan(0, -KEY_STEP_PX),
  "+": () => zoom(ZOOM_STEP),
  "=": () => zoom(ZOOM_STEP),
  "-": () => zoom(1 / ZOOM_STEP),
  Home: () => showWhole(),
};

sheet.addEventListener("keydown", (event) => {
  if (!(event.key in KEYS) || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  KEYS[event.key]();
});
sheet.addEventListener("pointerdown", (event) => {
  if (!pointers.size) draggedPx = 0;
  pointers.set(event.pointerId, pointOf(event));
});
window.addEventListener("pointermove", drag);
for (const type of /** @type {const} */ (["pointerup", "pointercancel"]))
  window.addEventListener(type, (event) => pointers.delete(event.pointerId));
sheet.addEventListener(
  "wheel",
  (event) => (event.preventDefault(), zoom(event.deltaY > 0 ? WHEEL_STEP : 1 / WHEEL_STEP, pointOf(event))),
  { passive: false },
);
byId("zoom-in").addEventListener("click", KEYS["+"]);
byId("zoom-out").addEventListener("click", KEYS["-"]);
byId("zoom-all").addEventListener("click", KEYS.Home);
new ResizeObserver(() => (isWhole ? showWhole() : look({}))).observe(sheet);
