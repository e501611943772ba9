// What is written over the map: the alerts' marks, places, road numbers and the scale. They are laid out afresh for
// each view, the most important first, and one that would cover another is left out.

import { byId, svg } from "./common.js";
import { apart, between, roads } from "./map.js";
import { moves, size, toScreen, view } from "./view.js";

// These are in letter heights.
const LETTER_WIDTH = 0.58;
const SAME_NUMBER_APART = 19;
const NUMBER_TRIED_EVERY = 1.5;
/** The space that is kept clear round a label, by its rank. */
const CLEAR = { landmark: 0.1, alerting: 0.25, number: 1.1, junction: 0.9, village: 1.3 };
/** From further out than this, lesser places would only clutter. */
const FURTHEST_KM_PER_PX = { junction: 0.6, village: 0.25 };
const LONGEST_SCALE_PX = 130;

/** @type {Place[]} */
let places = [];
/** @type {Set<string>} */
let junctions = new Set();
/** @type {Mark[]} */
let marks = [];
/** The place that was last searched for, which is named before any other. @type {Place[]} */
let sought = [];
let isDue = false;

class Layout {
  /** @type {number[][]} */
  taken = [];
  /** @type {SVGElement[]} */
  nodes = [];
  letterPx = parseFloat(getComputedStyle(byId("labels")).fontSize);
  screen = toScreen();
  size = size();

  /** @param {Px} point @returns {boolean} */
  isInView = ([x, y]) => x > 0 && y > 0 && x < this.size[0] && y < this.size[1];

  /** Takes the room for a text, if it is free. @param {Px} point @param {string} text @param {number} clear @returns {boolean} */
  claim([x, y], text, clear) {
    const [halfWidth, halfHeight] = [(text.length * LETTER_WIDTH) / 2 + 0.2, 0.6].map(
      (letters) => letters * this.letterPx,
    );
    const gap = clear * this.letterPx;
    /** @param {number[]} box */
    const covers = ([boxX, boxY, boxWidth, boxHeight]) =>
      Math.abs(x - boxX) < halfWidth + boxWidth + gap && Math.abs(y - boxY) < halfHeight + boxHeight + gap;
    const fits = this.isInView([x - halfWidth, y - halfHeight]) && this.isInView([x + halfWidth, y + halfHeight]);
    if (!fits || this.taken.some(covers)) return false;
    this.taken.push([x, y, halfWidth, halfHeight]);
    return true;
  }

  /** @param {Mark} mark */
  mark({ at, shape, style }) {
    const [x, y] = this.screen(at);
    this.taken.push([x, y, 0.7 * this.letterPx, 0.7 * this.letterPx]);
    this.nodes.unshift(svg("text", { x, y, class: `mark ${style}` }, shape));
  }

  /** Beside its place, on the first side that is free. @param {string} name @param {Km} at @param {keyof CLEAR} rank @param {string} style */
  name(name, at, rank, style = rank) {
    const [x, y] = this.screen(at);
    if (!this.isInView([x, y])) return;
    const [across, up] = [(name.length * LETTER_WIDTH) / 2 + 1.3, 1.6].map((letters) => letters * this.letterPx);
    /** @type {Px[]} */
    const sides = [
      [x + across, y],
      [x - across, y],
      [x, y - up],
      [x, y + up],
    ];
    const side = sides.find((point) => this.claim(point, name, CLEAR[rank]));
    if (!side) return;
    this.nodes.unshift(svg("circle", { cx: x, cy: y, r: 0.2 * this.letterPx }));
    this.nodes.push(svg("text", { x: side[0], y: side[1], class: style }, name));
  }

  /** @param {Road[]} links @param {keyof CLEAR} rank @param {Map<string, Px[]>} numbered */
  numbers(links, rank, numbered) {
    for (const { road, line, trunk } of links) {
      const others = numbered.get(road) ?? [];
      numbered.set(road, others);
      for (const point of this.along(line)) {
        const isFarFromOthers = others.every((other) => apart(other, point) > SAME_NUMBER_APART * this.letterPx);
        if (!isFarFromOthers || !this.claim(point, road, CLEAR[rank])) continue;
        others.push(point);
        const [width, height] = [road.length * LETTER_WIDTH + 0.5, 1.15].map((letters) => letters * this.letterPx);
        const plate = svg("rect", { x: point[0] - width / 2, y: point[1] - height / 2, width, height, rx: 3 });
        this.nodes.push(
          svg(
            "g",
            { class: trunk ? "number" : "number minor" },
            plate,
            svg("text", { x: point[0], y: point[1] }, road),
          ),
        );
      }
    }
  }

  /** Points in view along a line, from its middle outwards. @param {Km[]} line @returns {Px[]} */
  along(line) {
    const stepKm = NUMBER_TRIED_EVERY * this.letterPx * view.kmPerPx;
    /** @type {Px[]} */
    const points = [];
    let nextKm = stepKm / 2;
    for (let leg = 1; leg < line.length; leg++) {
      const legKm = apart(line[leg - 1], line[leg]);
      for (; nextKm < legKm; nextKm += stepKm)
        points.push(this.screen(between(line[leg - 1], line[leg], nextKm / legKm)));
      nextKm -= legKm;
    }
    const seen = points.filter(this.isInView);
    const half = Math.floor(seen.length / 2);
    return [...seen.slice(half), ...seen.slice(0, half).reverse()];
  }
}

function drawScale() {
  const mostKm = LONGEST_SCALE_PX * view.kmPerPx;
  const power = 10 ** Math.floor(Math.log10(mostKm));
  const km = power * ([5, 2].find((step) => step * power <= mostKm) ?? 1);
  byId("scale").textContent = km < 1 ? `${Math.round(km * 1000)} m` : `${km} km`;
  byId("scale").style.width = `${km / view.kmPerPx}px`;
}

function lay() {
  isDue = false;
  const layout = new Layout();
  marks.forEach((mark) => layout.mark(mark));
  const named = new Set();
  /** @param {keyof CLEAR} rank @param {{name: string, at: Km, style?: string}[]} list */
  const name = (rank, list) => {
    for (const { name, at, style } of list) {
      if (!named.has(name)) layout.name(name, at, rank, style && `near ${style}`);
      named.add(name);
    }
  };
  const alerting = new Set(marks.map((mark) => mark.road));
  const all = [...roads.values()].filter(({ road }) => /\d/.test(road) && road.length <= "A6093(M)".length);
  const numbered = new Map();

  name("landmark", sought);
  name(
    "landmark",
    marks.filter((mark) => mark.name),
  );
  name(
    "landmark",
    places.filter((place) => place.landmark),
  );
  layout.numbers(
    all.filter(({ road, trunk }) => trunk && alerting.has(road)),
    "alerting",
    numbered,
  );
  layout.numbers(
    all.filter(({ trunk }) => trunk),
    "number",
    numbered,
  );
  if (view.kmPerPx < FURTHEST_KM_PER_PX.junction)
    name(
      "junction",
      places.filter((place) => junctions.has(place.name)),
    );
  if (view.kmPerPx < FURTHEST_KM_PER_PX.village) {
    layout.numbers(
      all.filter(({ trunk }) => !trunk),
      "number",
      numbered,
    );
    name("village", places);
  }
  const isMark = (/** @type {SVGElement} */ node) => Number(node.classList.contains("mark"));
  byId("labels").replaceChildren(...layout.nodes.sort((a, b) => isMark(a) - isMark(b)));
  drawScale();
}

function layAtNextFrame() {
  if (!isDue) requestAnimationFrame(lay);
  isDue = true;
}

/** @param {Base} base */
export function learnPlaces(base) {
  places = base.places;
  junctions = new Set(base.junctions);
}

/** @param {Place} place */
export const pointOut = (place) => (sought = [place]);

/** @param {Mark[]} all Gravest first. */
export function drawMarks(all) {
  marks = all;
  layAtNextFrame();
}

/** @param {string} name @returns {Km | undefined} */
export const placeNamed = (name) => places.find((place) => place.name === name)?.at;

/** @param {Km} at @returns {string} */
export const nameNear = (at) =>
  places.reduce((best, place) => (apart(place.at, at) < apart(best.at, at) ? place : best)).name;

moves.addEventListener("change", layAtNextFrame);
