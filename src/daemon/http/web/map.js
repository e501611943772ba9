// The map. One unit is a kilometre of the National Grid, with north negative.

import { GRAVITY, SHAPES, byId, chanceOf, html, input, percent, svg } from "./common.js";

const map = byId("map");
let whole = { x: 0, y: 0, span: 1 };
let view = whole;
/** @type {Km[][]} */
let lines = [];
let dragged = false;

/** @param {Km[]} line @returns {string} */
const outline = (line) => `M${line.map(([east, north]) => `${east} ${-north}`).join("L")}`;

/** `span` is the height in view. @param {{x: number, y: number, span: number}} next */
function look(next) {
  view = { ...next, span: Math.min(Math.max(next.span, 3), 3 * whole.span) };
  const width = (view.span * map.clientWidth) / Math.max(map.clientHeight, 1);
  map.setAttribute("viewBox", `${view.x - width / 2} ${view.y - view.span / 2} ${width} ${view.span}`);
  map.style.setProperty("--km-per-px", String(view.span / Math.max(map.clientHeight, 1)));
}

/** @param {Base} base */
export function drawBase(base) {
  lines = base.links;
  byId("coast").setAttribute("d", base.coast.map(outline).join(""));
  byId("others").setAttribute("d", base.other_links.map(outline).join(""));
  byId("places").replaceChildren(
    ...base.places.map(({ name, at }) => svg("text", { x: at[0], y: -at[1], dy: "-0.8em" }, name)),
  );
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
  // The rain reaches 60 km beyond the roads on each side.
  const tall = Math.max(size[1] - 120, ((size[0] - 120) * map.clientHeight) / map.clientWidth);
  whole = { x: corner[0] + size[0] / 2, y: size[1] / 2 - corner[1] + 0.03 * tall, span: 1.16 * tall + 5 };
  look(whole);
}

/** @param {Link[]} links @param {Set<string>} watched @param {string | null} selected @param {(id: string) => void} select */
export function drawLinks(links, watched, selected, select) {
  const drawn = links.map((link, number) => ({
    link,
    line: lines[number],
    style: link.level === "none" && watched.has(link.id) ? "watch" : link.level,
  }));
  drawn.sort((a, b) => GRAVITY.indexOf(a.link.level) - GRAVITY.indexOf(b.link.level));
  const groups = drawn.map(({ link, line, style }) => {
    const [d, title] = [outline(line), svg("title", {}, `${link.name}: ${link.level}, ${percent(chanceOf(link))}`)];
    const group = svg(
      "g",
      { "data-link": link.id, class: link.id === selected ? "selected" : "" },
      title,
      svg("path", { d, class: "reach" }),
      svg("path", { d, class: style }),
    );
    group.addEventListener("click", () => dragged || select(link.id));
    return group;
  });
  byId("links").replaceChildren(...groups);
  const marks = drawn
    .filter(({ style }) => !["none", "unknown"].includes(style))
    .map(({ line, style }) => {
      const [a, b] = [line[Math.floor((line.length - 1) / 2)], line[Math.ceil((line.length - 1) / 2)]];
      return svg("text", { x: (a[0] + b[0]) / 2, y: -(a[1] + b[1]) / 2, class: style }, SHAPES[style]);
    });
  byId("marks").replaceChildren(...marks);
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

/** Keeps the point `east` and `south` pixels from the middle where it is. @param {number} factor @param {number} east @param {number} south */
function zoom(factor, east = 0, south = 0) {
  const shift = ((1 - factor) * view.span) / map.clientHeight;
  look({ x: view.x + east * shift, y: view.y + south * shift, span: view.span * factor });
}

byId("zoom-in").addEventListener("click", () => zoom(0.6));
byId("zoom-out").addEventListener("click", () => zoom(1 / 0.6));
byId("zoom-all").addEventListener("click", () => look(whole));
map.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const box = map.getBoundingClientRect();
    zoom(
      event.deltaY > 0 ? 1.2 : 1 / 1.2,
      event.clientX - box.x - box.width / 2,
      event.clientY - box.y - box.height / 2,
    );
  },
  { passive: false },
);
map.addEventListener("pointerdown", () => (dragged = false));
map.addEventListener("pointermove", (event) => {
  if (event.buttons !== 1) return;
  const kmPerPixel = view.span / map.clientHeight;
  dragged ||= Math.hypot(event.movementX, event.movementY) > 2;
  look({ ...view, x: view.x - event.movementX * kmPerPixel, y: view.y - event.movementY * kmPerPixel });
});
new ResizeObserver(() => look(view)).observe(byId("stage"));
for (const layer of ["rain", "gauges"]) {
  input(`show-${layer}`).addEventListener("change", () =>
    byId(layer).toggleAttribute("hidden", !input(`show-${layer}`).checked),
  );
}
