// The hour as a whole: what it rests on, its three figures, and its lists of links and places.

import { GRAVITY, SHAPES, button, byId, chanceOf, clock, count, html, percent, range, refill } from "./common.js";

const MOST_LISTED = 6;
const LEAST_CUT_OFF_CHANCE = 0.001;

/** What an operator must bear in mind. @param {Assessment} hour @param {boolean} exercise @returns {string[]} */
export function cautions({ inputs, curves, network }, exercise) {
  /** @type {[boolean, string][]} */
  const all = [
    [exercise, "SIMULATION"],
    [network.links_unknown > 0, `${count(network.links_unknown, "link")} unknown`],
    [!inputs.gauges_used, "No gauges"],
    [!inputs.radar_used, "No radar"],
    [!inputs.weather_used, "Wind, ice and snow unknown"],
    [!curves.calibrated, "Curves not calibrated"],
    [network.schematic, "Schematic roads"],
  ];
  return all.filter(([holds]) => holds).map(([, caution]) => caution);
}

/** @param {Assessment} hour @returns {HTMLElement[]} */
export function figures({ consequences }) {
  /** @param {string} name @param {Limits | null} figure @param {(value: number) => string} words */
  const tile = (name, figure, words) => {
    const parts = figure
      ? [words(figure.value), html("small", {}, range(figure.low, figure.high, words))]
      : ["unknown"];
    return html("div", {}, html("dt", {}, name), html("dd", {}, ...parts));
  };
  return [
    tile("Expected links disrupted", consequences.links_disrupted, (links) => links.toFixed(1)),
    tile("Expected loss of routes", consequences.performance_reduction, percent),
    tile("Daily traffic at risk", consequences.traffic_at_risk, (vehicles) =>
      Math.round(vehicles).toLocaleString("en-GB"),
    ),
  ];
}

/** @param {Assessment} hour @param {(link: Link) => void} show */
function drawRanked({ links }, show) {
  const ranked = links
    .filter((link) => link.level !== "unknown")
    .sort((a, b) => GRAVITY.indexOf(b.level) - GRAVITY.indexOf(a.level) || (chanceOf(b) ?? 0) - (chanceOf(a) ?? 0));
  /** @param {Link} link */
  const row = (link) => {
    const figure = html("b", {}, `${SHAPES[link.level]} ${link.reported ?? percent(chanceOf(link))}`);
    return html(
      "li",
      {},
      button({ class: `row ${link.level}`, "data-key": link.id }, () => show(link), link.name, figure),
    );
  };
  refill(byId("ranked"), ranked.slice(0, MOST_LISTED).map(row));
}

/** @param {Assessment} hour */
function drawCutOff({ consequences: { cut_off, trunk_only } }) {
  byId("cut-off-meaning").textContent = trunk_only
    ? "The chance that every trunk route to A&E is disrupted. Other roads are not known."
    : "The chance that every route to A&E is disrupted.";
  const places = cut_off.filter(({ probability }) => probability === null || probability >= LEAST_CUT_OFF_CHANCE);
  const rows = places
    .slice(0, MOST_LISTED)
    .map(({ place, probability }) => html("li", { class: "row" }, place, html("b", {}, percent(probability))));
  const none = html("li", {}, `No place reaches ${percent(LEAST_CUT_OFF_CHANCE)}.`);
  byId("cut-off").replaceChildren(...(rows.length ? rows : [none]));
}

/** @param {Assessment} hour @param {boolean} exercise @param {(link: Link) => void} show */
export function drawSummary(hour, exercise, show) {
  const { gauges_used, radar_frames } = hour.inputs;
  byId("when").textContent = `Hour to ${clock(hour.hour)}`;
  byId("when").title =
    `${count(gauges_used, "gauge")}, ${count(radar_frames, "radar frame")}, curves ${hour.curves.version}`;
  byId("badges").replaceChildren(...cautions(hour, exercise).map((text) => html("li", { class: "caution" }, text)));
  byId("figures").replaceChildren(...figures(hour));
  drawRanked(hour, show);
  drawCutOff(hour);
}
