// Finding a road, a place or a link by name.

import { button, byId, html, input } from "./common.js";
import { pointOut } from "./labels.js";
import { middleOf, nearest, roads } from "./map.js";
import { fit } from "./view.js";

const MOST_FOUND = 8;
/** A place this near a trunk road also opens that road. */
const BESIDE_KM = 3;
export const CLOSE_UP_KM = 35;

/** @type {{name: string, kind: string, key: string, go: () => void}[]} */
let entries = [];

/** "Glen Coe" is "glencoe", and "Rest & Be Thankful" has its "and". @param {string} text @returns {string} */
const keyOf = (text) =>
  text
    .toLowerCase()
    .replaceAll("&", "and")
    .replace(/^the /, "")
    .replace(/[^\p{L}\p{N}]/gu, "");

/** @param {Base} base @param {Link[]} links @param {(choice: Choice | null) => void} choose */
export function learnNames(base, links, choose) {
  /** @param {Choice | null} choice @param {Km[]} places */
  const going = (choice, places) => (choose(choice), fit(places, CLOSE_UP_KM));
  const byRoad = Map.groupBy(roads.values(), ({ road }) => road);
  entries = [
    ...[...byRoad].map(([name, own]) => ({
      name,
      kind: "road",
      go: () =>
        going(
          null,
          own.flatMap(({ line }) => line),
        ),
    })),
    ...base.places.map((place) => ({
      name: place.name,
      kind: "place",
      go: () => (pointOut(place), going(nearest(place.at, BESIDE_KM), [place.at])),
    })),
    ...links.map(({ id, name }, number) => {
      const line = base.links[number];
      return { name, kind: id, go: () => going({ id, at: middleOf(line) }, line) };
    }),
  ].map((entry) => ({ ...entry, key: keyOf(entry.name) }));
}

function close() {
  byId("found").hidden = true;
}

function list() {
  const wanted = keyOf(input("find").value);
  /** @param {typeof entries[0]} entry */
  const rank = ({ key, kind }) =>
    [key === wanted || keyOf(kind) === wanted, key.startsWith(wanted), key.includes(wanted)].indexOf(true);
  const found = entries.filter((entry) => rank(entry) >= 0).sort((a, b) => rank(a) - rank(b));
  const rows = found.slice(0, MOST_FOUND).map(({ name, kind, go }) =>
    html(
      "li",
      {},
      button({ class: "row" }, () => (close(), go()), name, html("small", {}, kind)),
    ),
  );
  byId("found").replaceChildren(...(rows.length ? rows : [html("li", {}, "Nothing has that name.")]));
  byId("found").hidden = !wanted;
}

input("find").addEventListener("input", list);
input("find").addEventListener("focus", list);
byId("search").addEventListener("keydown", (event) => {
  /** @type {HTMLElement[]} */
  const stops = [byId("find"), ...byId("found").querySelectorAll("button")];
  const here = stops.findIndex((stop) => stop === document.activeElement);
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) stops[here + step]?.focus();
  else if (event.key === "Enter" && here === 0 && input("find").value) stops[1]?.click();
  else if (event.key === "Escape") close();
  else return;
  event.preventDefault();
});
document.addEventListener("click", (event) => byId("search").contains(/** @type {Node} */ (event.target)) || close());
document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || (event.target instanceof Element && event.target.matches("input, textarea"))) return;
  event.preventDefault();
  input("find").select();
});
