// The slider, which runs back through the stored hours and forward through the outlook.

import { HOUR_MS, byId, clock, html, input, say } from "./common.js";

const BACK_H = 72;
const LEADS_H = [3, 6, 24];
const AHEAD_H = LEADS_H[LEADS_H.length - 1];
const TICKS_H = [-72, -48, -24, -12, 0, 12, 24];
/** A wall screen that is left on another time goes back to now by itself. */
const AWAY_FOR_MS = 600_000;

/** Where it was left: on a past hour, or so many hours ahead. @type {{past?: number, aheadH?: number, since: number} | null} */
let away = null;
let latestMs = 0;

/** @param {number} backH */
function drawTicks(backH) {
  const ticks = TICKS_H.filter((hours) => hours >= -backH).map((hours) => {
    const tick = html("span", {}, hours ? `${hours > 0 ? "+" : "−"}${Math.abs(hours)}h` : "now");
    tick.style.left = `${(100 * (hours + backH)) / (backH + AHEAD_H)}%`;
    return tick;
  });
  byId("ticks").replaceChildren(...ticks);
}

/** Sets the slider, and says what is to be shown. @param {Latest} latest @returns {{hour: string, isPast: boolean, leadH: number}} */
export function timeShown(latest) {
  if (away && Date.now() - away.since > AWAY_FOR_MS) away = null;
  latestMs = Date.parse(latest.hour);
  const backH = Math.min(BACK_H, (latestMs - Date.parse(latest.first)) / HOUR_MS);
  const { past, aheadH = 0 } = away ?? {};
  if (input("slider").min !== String(-backH) || !byId("ticks").firstChild) drawTicks(backH);
  Object.assign(input("slider"), { min: -backH, max: AHEAD_H, value: past ? (past - latestMs) / HOUR_MS : aheadH });

  const leadH = aheadH && (LEADS_H.find((hours) => hours >= aheadH) ?? AHEAD_H);
  const hour = past ? new Date(past).toISOString() : latest.hour;
  const words = leadH ? `Next ${leadH} hours` : past ? clock(hour) : "Latest hour";
  say("shown", words);
  input("slider").ariaValueText = words;
  return { hour, isPast: !!past, leadH };
}

/** @param {() => unknown} moved */
export function onSliding(moved) {
  input("slider").addEventListener("input", () => {
    const [hours, since] = [Number(input("slider").value), Date.now()];
    away = hours < 0 ? { past: latestMs + hours * HOUR_MS, since } : hours > 0 ? { aheadH: hours, since } : null;
    moved();
  });
  byId("live").addEventListener("click", () => ((away = null), moved()));
}
