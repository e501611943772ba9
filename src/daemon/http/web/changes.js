// Sending an operator's changes. The name and token stay in this tab's memory only.

import { ask, byId, input } from "./common.js";

/** For how long a change can be undone from its own message. */
const UNDO_FOR_MS = 30_000;

let signedIn = false;
let undoTimer = 0;

/** Is sent a `change` event after each that is made. */
export const changes = new EventTarget();

/** @param {string} id @returns {Promise<boolean>} */
export function confirmed(id) {
  const dialog = /** @type {HTMLDialogElement} */ (byId(id));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "confirm"), { once: true }),
  );
}

/** @param {string} path @param {object} order @returns {Promise<string>} Why it was not done, or nothing. */
async function send(path, order) {
  try {
    const response = await ask(`api/v1/${path}`, {
      method: "POST",
      headers: { Authorization: `Bearer ${input("token").value}`, "Content-Type": "application/json" },
      body: JSON.stringify({ by: input("name").value.trim() || undefined, ...order }),
    });
    if (response.ok) return "";
    const reply = await response.json();
    return `Not done: ${reply.error ?? reply.not_placed[0].reason}.`;
  } catch {
    return "Not known to be done: trunkwatch does not answer.";
  }
}

/** Asks again, with the reason, until it is done or given up. @param {string} path @param {object} [order] @returns {Promise<boolean>} */
export async function post(path, order = {}) {
  byId("refusal").textContent = "";
  while (signedIn || (await confirmed("sign-in"))) {
    const refusal = await send(path, order);
    byId("refusal").textContent = refusal;
    signedIn = !refusal;
    if (signedIn) return changes.dispatchEvent(new Event("change"));
  }
  return false;
}

/** @param {Alert} alert @param {string} verb @param {object} [order] @returns {Promise<boolean>} */
export const changeAlert = (alert, verb, order) => post(`alerts/${encodeURIComponent(alert.id)}/${verb}`, order);

/** @param {string} id @param {string} verb @returns {Promise<boolean>} */
export const changeReport = (id, verb) => post(`reports/${encodeURIComponent(id)}/${verb}`);

/** @param {string} text @param {string} reportId */
export function offerUndo(text, reportId) {
  const hide = () => (byId("done").hidden = true);
  byId("done").hidden = false;
  byId("done-text").textContent = text;
  byId("done-undo").onclick = () => (hide(), changeReport(reportId, "undo"));
  clearTimeout(undoTimer);
  undoTimer = setTimeout(hide, UNDO_FOR_MS);
}

/** @param {boolean} allowed @returns {Record<string, string>} */
export const unlessRefused = (allowed) => (allowed ? {} : { disabled: "", title: "Set http.token to allow changes" });
