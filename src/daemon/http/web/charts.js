// One link's last three days, and the curve behind its figures.

import { clock, percent, svg } from "./common.js";

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [380, 130, 44, 22, 112];
/** A curve is a table at these steps of the square root of the rain. */
const KNOT_STEP = 0.125;

/** @param {number} share @returns {number} */
const across = (share) => LEFT + share * (WIDTH - LEFT - 8);
/** @param {number} share @returns {number} */
const up = (share) => BOTTOM - Math.min(share, 1) * (BOTTOM - TOP);

/** @param {string} title @param {[string, string]} ends @param {string} top @param {SVGElement[]} marks @returns {SVGElement} */
function chart(title, ends, top, marks) {
  /** @param {number} x @param {number} y @param {string} anchor @param {string} text */
  const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor }, text);
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title },
    svg("path", { class: "axis", d: `M${LEFT} ${TOP}H${across(1)}M${LEFT} ${BOTTOM}H${across(1)}` }),
    label(0, 11, "start", title),
    label(LEFT - 5, TOP + 6, "end", top),
    label(LEFT - 5, BOTTOM, "end", "0"),
    label(LEFT, HEIGHT - 3, "start", ends[0]),
    label(across(1), HEIGHT - 3, "end", ends[1]),
    ...marks,
  );
}

/** Runs of [x, low, value, high]; a gap between runs is left blank. @param {number[][][]} runs @param {number} most @returns {SVGElement[]} */
function traces(runs, most) {
  /** @param {number[][]} run @param {number} column */
  const line = (run, column) => run.map((point) => `${across(point[0])} ${up(point[column] / most)}`).join("L");
  const band = runs.map((run) => `M${line(run, 1)}L${line([...run].reverse(), 3)}Z`).join("");
  return [
    svg("path", { class: "band", d: band }),
    svg("path", { class: "trace", d: runs.map((run) => `M${line(run, 2)}h0`).join("") }),
  ];
}

/** @param {PastHour[]} hours @returns {SVGElement[]} */
export function history(hours) {
  if (!hours.length) return [];
  const [first, last] = [hours[0], hours[hours.length - 1]].map((hour) => Date.parse(hour.hour));
  /** @param {PastHour} hour */
  const share = (hour) => (Date.parse(hour.hour) - first) / Math.max(last - first, 1);
  const most = Math.max(0.02, ...hours.map((hour) => hour.high ?? 0));
  const wettest = Math.max(1, ...hours.map((hour) => hour.rain_mm ?? 0));
  /** @type {number[][][]} */
  const runs = [[]];
  for (const hour of hours) {
    if (hour.probability === null) runs.push([]);
    else runs[runs.length - 1].push([share(hour), hour.low, hour.probability, hour.high]);
  }
  const bars = hours.map((hour) => `M${across(share(hour))} ${BOTTOM}V${up((hour.rain_mm ?? 0) / wettest)}`).join("");
  const title = `Chance, 95% limits, and hourly rain up to ${wettest.toFixed(0)} mm`;
  return [
    chart(title, [clock(first), clock(last)], percent(most), [
      svg("path", { class: "bars", d: bars }),
      ...traces(
        runs.filter((run) => run.length),
        most,
      ),
    ]),
  ];
}

/** @param {Curve} curve @param {number} mm @returns {SVGElement} */
export function fragility(curve, mm) {
  const widest = Math.max(10, Math.ceil(mm * 1.3));
  /** @param {number} total @param {number} z */
  const chance = (total, z) => {
    const position = Math.min(Math.sqrt(total) / KNOT_STEP, curve.rate.length - 1.001);
    const knot = Math.floor(position);
    const rate = curve.rate[knot] + (curve.rate[knot + 1] - curve.rate[knot]) * (position - knot);
    return -Math.expm1(-rate * curve.window_h * Math.exp(z * curve.log_sd[knot]));
  };
  const run = Array.from({ length: 61 }, (_, step) => [
    step / 60,
    ...[-1.96, 0, 1.96].map((z) => chance((widest * step) / 60, z)),
  ]);
  const most = Math.max(0.001, 1.5 * chance(widest, 0));
  const here = svg("path", { class: "here", d: `M${across(mm / widest)} ${up(chance(mm, 0) / most)}h0` });
  return chart(
    `${curve.window_h}-hour flood curve for an average km, and this rain`,
    ["0 mm", `${widest} mm`],
    percent(most),
    [...traces([run], most), here],
  );
}
