// One link's figures.

import { fragility, history } from "./charts.js";
import { SHAPES, byId, count, html, percent, range } from "./common.js";

/** @param {Link} link @returns {string} */
function chanceNow({ probability, low, high }) {
  if (probability === null) return "unknown, which is not clear";
  const limits = range(low ?? probability, high ?? probability, percent);
  return percent(probability) + (limits && ` (${limits})`);
}

/** @param {Link} link @returns {[string, string][]} */
function facts(link) {
  const { consequences, outlook } = link;
  const cautions = [
    link.incomplete ? "some hours are missing" : "",
    link.gap ? `${link.gap === "radar" ? "radar" : "gauge"} data lost for some hours` : "",
    link.in_doubt ? "in doubt, as the sources disagree or are stuck" : "",
    link.extrapolated ? "beyond the curves' range" : "",
  ].filter(Boolean);
  const rain = Object.entries(link.rain_mm)
    .map(([hours, mm]) => `${mm?.toFixed(0)} in ${hours} h`)
    .join(", ");
  /** @type {[string, string][]} */
  const rows = link.reported ? [["Reported", link.reported]] : [];
  rows.push([link.reported ? "Model's chance" : "Chance now", chanceNow(link)]);
  const { flood, landslide } = link.rain_causes;
  if (flood !== null) rows.push(["By cause", `flood ${percent(flood)}; landslide ${percent(landslide)}`]);
  if (link.stretch_probability !== null) {
    const place = link.worst_place ? `, most of all by ${link.worst_place.cause} near ${link.worst_place.near}` : "";
    rows.push(["Worst 10 km", percent(link.stretch_probability) + place]);
  }
  if (link.basis !== "unknown")
    rows.push(["Rain, mm", `${rain}; from ${[link.basis.replaceAll("_", " "), ...cautions].join("; ")}`]);
  for (const [hazard, found] of Object.entries(link.conditions)) {
    const chance = link.hazards[hazard] === null ? "" : `${percent(link.hazards[hazard])}; `;
    const worst = link.conditions_ahead?.[hazard]?.worst;
    const ahead = worst && worst.level !== "none" ? `. In ${worst.in_h} h, ${worst.level}: ${worst.note}` : "";
    rows.push([hazard[0].toUpperCase() + hazard.slice(1), (found ? chance + found.note : "unknown") + ahead]);
  }
  if (outlook)
    rows.push([
      "Starts within",
      Object.entries(outlook)
        .map(([hours, chance]) => `${hours} h: ${percent(chance)}`)
        .join(", "),
    ]);
  if (consequences) {
    const { traffic_at_risk, wipw_worth } = consequences;
    const traffic =
      traffic_at_risk === null ? "unknown traffic" : `${count(Math.round(traffic_at_risk), "vehicle")} a day`;
    rows.push(["At stake", `${traffic} at risk; ${percent(wipw_worth)} of the network's routes`]);
  }
  return rows;
}

/** @param {Link} link @param {PastHour[]} hours @param {Curve[]} curves */
export function drawDetail(link, hours, curves) {
  const curve = curves
    .filter((one) => one.window_h === link.driving_window_h)
    .map((one) => fragility(one, link.rain_mm[one.window_h] ?? 0));
  const rows = facts(link).flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
  byId("detail").className = link.level;
  byId("detail-name").textContent = `${SHAPES[link.level]} ${link.name}`;
  byId("facts").replaceChildren(html("dl", {}, ...rows), ...history(hours), ...curve);
}
