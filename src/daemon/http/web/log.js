// The record of the shift: each event, and each report of the last day.

import { clock, html } from "./common.js";

/** @param {LoggedEvent} event @returns {HTMLElement} */
export const eventLine = ({ at, change, level, text }) =>
  html("li", { class: level }, html("small", {}, `${clock(at)}, ${change}`), html("p", {}, text));

/** @param {LiveReport} report @returns {HTMLElement} */
export function reportLine({ road, near, what, state, steps }) {
  const style = { closed: "red", disrupted: "amber" }[state] ?? "none";
  const told = steps.map(
    ({ state, at, by }) => `${state === "clear" ? "checked and clear" : state} ${clock(at)} (${by})`,
  );
  return html(
    "li",
    { class: style },
    html("b", {}, `${road} near ${near}`),
    html("p", {}, what),
    html("small", {}, told.join("; ")),
  );
}

/** @param {Note} note @returns {HTMLElement} */
export const noteLine = ({ by, at, text }) =>
  html("p", { class: "note" }, html("small", {}, `${by}, ${clock(at)}: `), text);
