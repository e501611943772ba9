// The map's layers that lie on the ground: land, tiles, rain, gauges, detours and roads.

import { GRAVITY, byId, get, html, input, svg } from "./common.js";
import { moves, pointOf, showWhole, size, toGrid, view, wasDragged } from "./view.js";

/** How near a road a click or a touch must be. */
const REACH_PX = 22;
/** Tiles are asked for once the view has been still for this long. */
const SETTLE_MS = 200;

/** Every road that is drawn, by its id. @type {Map<string, Road>} */
export const roads = new Map();
let hasTiles = false;
let tilesTimer = 0;

/** @param {Km[]} line @returns {string} */
const outline = (line) => `M${line.map(([east, north]) => `${east} ${-north}`).join("L")}`;

/** @param {Km} a @param {Km} b @returns {number} */
export const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** @param {Km} a @param {Km} b @param {number} share @returns {Km} */
export const between = (a, b, share) => [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];

/** Half way along. @param {Km[]} line @returns {Km} */
export function middleOf(line) {
  const legsKm = line.slice(1).map((end, leg) => apart(line[leg], end));
  let leftKm = legsKm.reduce((sum, km) => sum + km, 0) / 2;
  for (const [leg, km] of legsKm.entries()) {
    if (km > leftKm) return between(line[leg], line[leg + 1], leftKm / km);
    leftKm -= km;
  }
  return line[0];
}

/** The nearest point of any trunk road, or of one link. @param {Km} place @param {number} reachKm @param {string} [only] @returns {Choice | null} */
export function nearest(place, reachKm, only) {
  /** @type {Choice | null} */
  let found = null;
  for (const { id, line, trunk } of roads.values()) {
    if (!trunk || (only && id !== only)) continue;
    for (let leg = 1; leg < line.length; leg++) {
      const [a, b] = [line[leg - 1], line[leg]];
      const along = ((place[0] - a[0]) * (b[0] - a[0]) + (place[1] - a[1]) * (b[1] - a[1])) / (apart(a, b) ** 2 || 1);
      const at = between(a, b, Math.min(Math.max(along, 0), 1));
      if (apart(at, place) < reachKm) [found, reachKm] = [{ id, at }, apart(at, place)];
    }
  }
  return found;
}

/** @param {string} id @returns {string} */
export const regionOf = (id) => roads.get(id)?.region ?? "";

/** Where the road file names no region, a link's is its quarter of the network. @param {Base} base */
function learnRoads(base) {
  const lines = [...base.links, ...base.other_links];
  const all = base.links.flat();
  const centre = [0, 1].map((axis) => {
    const sorted = all.map((place) => place[axis]).sort((a, b) => a - b);
    return (sorted[0] + sorted[sorted.length - 1]) / 2;
  });
  roads.clear();
  base.about.forEach(({ id, road, region }, number) => {
    const [east, north] = middleOf(lines[number]);
    const quarter = `${north > centre[1] ? "North" : "South"} ${east > centre[0] ? "east" : "west"}`;
    roads.set(id, { id, road, region: region ?? quarter, line: lines[number], trunk: number < base.links.length });
  });
}

/** @param {Base} base */
export function drawBase(base) {
  learnRoads(base);
  for (const id of ["land", "coast"]) byId(id).setAttribute("d", base.coast.map(outline).join(""));
  byId("others").setAttribute("d", base.other_links.map(outline).join(""));
  const { corner, size, colours, breaks } = base.rain;
  for (const [name, value] of Object.entries({ x: corner[0], y: -corner[1], width: size[0], height: size[1] })) {
    byId("rain").setAttribute(name, String(value));
  }
  const swatches = breaks.map((mm, step) => {
    const swatch = html("span", {}, String(mm));
    swatch.style.borderColor = `rgb(${colours[step + 1].join()})`;
    return swatch;
  });
  byId("rain-scale").replaceChildren(...swatches);
  hasTiles = base.tiles !== null;
  byId("tiles-choice").hidden = !hasTiles;
  byId("tiles-credit").textContent = base.tiles?.credit ?? "";
  showWhole(base.links.flat());
}

/** @param {Stroke[]} strokes @param {string | undefined} selected */
export function drawLinks(strokes, selected) {
  const ordered = strokes.toSorted((a, b) => GRAVITY.indexOf(a.style) - GRAVITY.indexOf(b.style));
  const groups = ordered.map(({ id, style, title, closed }) => {
    const d = outline(roads.get(id)?.line ?? []);
    const paths = ["reach", style, ...(closed ? ["closed"] : [])].map((name) => svg("path", { d, class: name }));
    return svg("g", { "data-link": id, class: id === selected ? "selected" : "" }, svg("title", {}, title), ...paths);
  });
  byId("links").replaceChildren(...groups);
}

/** @param {string[]} ids */
export function drawDetours(ids) {
  const lines = ids.flatMap((id) => (roads.has(id) ? [roads.get(id)?.line ?? []] : []));
  const d = lines.map(outline).join("");
  byId("detours").replaceChildren(...(d ? ["edge", "core"].map((name) => svg("path", { d, class: name })) : []));
}

/** @param {Gauge[]} gauges @param {Blob} picture */
export function drawRain(gauges, picture) {
  const marks = gauges.map(({ name, at, mm, rejected }) => {
    const title = svg("title", {}, `${name}: ${mm} mm${rejected ? `, rejected: ${rejected}` : ""}`);
    return rejected
      ? svg("text", { x: at[0], y: -at[1] }, "×", title)
      : svg("path", { d: `${outline([at])}h0`, class: mm > 0 ? "wet" : "" }, title);
  });
  byId("gauges").replaceChildren(...marks);
  URL.revokeObjectURL(byId("rain").getAttribute("href") ?? "");
  byId("rain").setAttribute("href", URL.createObjectURL(picture));
}

async function drawTiles() {
  if (!hasTiles || !input("show-tiles").checked) return;
  const [width, height] = size().map((px) => px * view.kmPerPx);
  const query = `east=${view.east}&north=${view.north}&width=${width}&height=${height}&km_per_px=${view.kmPerPx}`;
  /** @type {{url: string, corners: Km[]}[]} */
  const tiles = await get(`web/tiles?${query}`);
  const images = tiles.map(({ url, corners: [corner, right, below] }) => {
    const matrix = [
      right[0] - corner[0],
      corner[1] - right[1],
      below[0] - corner[0],
      corner[1] - below[1],
      corner[0],
      -corner[1],
    ];
    // A tile is not quite a parallelogram on this grid, and is drawn a little large so that no seam shows.
    return svg("image", {
      href: url,
      width: 1.02,
      height: 1.01,
      preserveAspectRatio: "none",
      transform: `matrix(${matrix.join()})`,
    });
  });
  byId("tiles").replaceChildren(...images);
}

/** @param {(choice: Choice) => void} choose */
export function onChoosing(choose) {
  /** @param {Km} place @param {number} reachPx */
  const chooseNear = (place, reachPx) => {
    const found = nearest(place, reachPx * view.kmPerPx);
    if (found) choose(found);
  };
  byId("sheet").addEventListener("click", (event) => wasDragged() || chooseNear(toGrid(pointOf(event)), REACH_PX));
  byId("sheet").addEventListener(
    "keydown",
    (event) => event.key === "Enter" && chooseNear([view.east, view.north], size()[1] / 2),
  );
}

function askForTiles() {
  clearTimeout(tilesTimer);
  // The map is whole without its background, and a lost daemon is reported elsewhere.
  tilesTimer = setTimeout(() => drawTiles().catch(() => {}), SETTLE_MS);
}

moves.addEventListener("change", askForTiles);
input("show-tiles").addEventListener("change", askForTiles);
for (const layer of ["rain", "gauges", "tiles"]) {
  const apply = () => byId(layer).toggleAttribute("hidden", !input(`show-${layer}`).checked);
  input(`show-${layer}`).addEventListener("change", apply);
  apply();
}
