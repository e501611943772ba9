// An amber or a red calls for attention until somebody acknowledges it, whatever the list is filtered to.

import { whatOf, whereOf } from "./alerts.js";
import { changeAlert } from "./changes.js";
import { byId, input, say, triaged } from "./common.js";

/** How often each level sounds, and its notes in hertz. @type {Record<string, {every_ms: number, notes: number[]}>} */
const CALLS = {
  red: { every_ms: 8000, notes: [880, 660, 880, 660] },
  amber: { every_ms: 30_000, notes: [660, 520] },
  stale: { every_ms: 60_000, notes: [330, 330, 262] },
};
/** A press that comes this soon after the banner has changed was meant for the alert before. */
const SETTLE_MS = 700;
const NOTE_S = 0.22;
const LOUDNESS = 0.25;

/** A browser allows no sound until the page has been touched, unless it has been told otherwise. @type {AudioContext | null} */
let audio = null;
let muted = false;
let lastCall = 0;
let onBanner = { id: "", since: 0 };
/** Each alert and level that has sounded. @type {Set<string>} */
let sounded = new Set();

function drawSwitch() {
  const isOn = !muted && audio?.state === "running";
  byId("sound").textContent = isOn ? "Sound on" : "Sound OFF";
  byId("sound").classList.toggle("caution", !isOn);
}

function wake() {
  audio ??= Object.assign(new AudioContext(), { onstatechange: drawSwitch });
  void audio.resume();
}

/** @param {AudioContext} context @param {number[]} notes */
function play(context, notes) {
  const tone = new OscillatorNode(context, { type: "triangle" });
  notes.forEach((hertz, step) => tone.frequency.setValueAtTime(hertz, context.currentTime + step * NOTE_S));
  tone.connect(new GainNode(context, { gain: LOUDNESS })).connect(context.destination);
  tone.start();
  tone.stop(context.currentTime + notes.length * NOTE_S);
}

/** @param {{id: string, level: string}[]} alerts Gravest first. */
function sound(alerts) {
  if (muted || audio?.state !== "running") return;
  const keys = alerts.map(({ id, level }) => `${id} ${level}`);
  const hasNew = keys.some((key) => !sounded.has(key));
  sounded = new Set(keys);
  const call = alerts.length ? CALLS[alerts[0].level] : null;
  if (!call || (!hasNew && Date.now() - lastCall < call.every_ms)) return;
  lastCall = Date.now();
  play(audio, call.notes);
}

/** @param {State} state @param {boolean} isStale @param {(alert: Alert) => void} show @returns {string} What the page's title should start with. */
export function drawAlarm({ latest, now, changes_allowed }, isStale, show) {
  const waiting = triaged(latest?.alerts ?? []).filter((alert) => alert.level in CALLS && !alert.acknowledged);
  const loud = waiting.filter(({ silenced_until }) => !silenced_until || silenced_until <= now);
  sound([...loud, ...(isStale ? [{ id: "", level: "stale" }] : [])]);
  const [gravest] = waiting;
  Object.assign(byId("alarm"), { hidden: !gravest, className: gravest?.level ?? "" });
  if (!gravest) return "";
  if (gravest.id !== onBanner.id) onBanner = { id: gravest.id, since: Date.now() };
  const more = waiting.length > 1 ? `, and ${waiting.length - 1} more to acknowledge` : "";
  say("alarm-text", `${gravest.level.toUpperCase()}: ${whereOf(gravest)}, ${whatOf(gravest)}${more}`);
  Object.assign(input("alarm-show"), { hidden: !gravest.links.length, onclick: () => show(gravest) });
  Object.assign(input("alarm-acknowledge"), {
    disabled: !changes_allowed,
    onclick: () => Date.now() - onBanner.since > SETTLE_MS && changeAlert(gravest, "acknowledge"),
  });
  return `(${waiting.length}) ${gravest.level.toUpperCase()} ${whereOf(gravest)}: `;
}

byId("sound").addEventListener("click", (event) => {
  event.stopPropagation();
  muted = !muted && audio?.state === "running";
  wake();
  drawSwitch();
});
document.addEventListener("click", wake);
document.addEventListener("keydown", (event) => event.target === byId("sound") || wake());
wake();
drawSwitch();
