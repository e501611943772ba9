// Sending an operator's changes. The name and token stay in this tab's memory only.

import { ask, byId, input } from "./common.js";

/** For how long a change can be undone from its own message. */
const UNDO_FOR_MS = 30_000;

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

/** @param {string} path @param {object} order @returns {Promise<{reply?: unknown, refusal: string}>} */
async function send(path, order) {
  try {
    const response = await ask(`api/v1/${path}`, {
      method: "POST",
      headers: { Authorization: `Bearer ${input("token").value}`, "Content-Type": "application/json" },
      body: JSON.stringify({ by: input("name").value.trim() || undefined, ...order }),
    });
    const reply = await response.json();
    return response.ok
      ? { reply, refusal: "" }
      : { refusal: `Not done: ${reply.error ?? reply.not_placed[0].reason}.` };
  } catch {
    return { refusal: "Not known to be done: trunkwatch does not answer." };
  }
}

/** Asks again, with the reason, until it is done or given up. @template T @param {string} path @param {object} [order] @returns {Promise<T | null>} */
export async function post(path, order = {}) {
  byId("refusal").textContent = "";
  while (!byId("sign-out").hidden || (await confirmed("sign-in"))) {
    const { reply, refusal } = await send(path, order);
    byId("refusal").textContent = refusal;
    byId("sign-out").hidden = refusal !== "";
    changes.dispatchEvent(new Event("change"));
    if (!refusal) return /** @type {T} */ (reply);
  }
  return null;
}

/** @param {Alert} alert @param {string} verb @param {object} [order] @returns {Promise<Alert | null>} */
export const changeAlert = (alert, verb, order) => post(`alerts/${encodeURIComponent(alert.id)}/${verb}`, order);

/** @param {string} id @param {string} verb @param {object} [order] @returns {Promise<LiveReport | null>} */
export const changeReport = (id, verb, order) => post(`reports/${encodeURIComponent(id)}/${verb}`, order);

/** Only if it still has the steps that were on show. @param {string} id @param {number} steps */
export const undo = (id, steps) => changeReport(id, "undo", { steps });

/** @param {string} text @param {LiveReport} report */
export function offerUndo(text, { id, steps }) {
  const hide = () => (byId("done").hidden = true);
  byId("done").hidden = false;
  byId("done-text").textContent = text;
  byId("done-undo").onclick = () => (hide(), undo(id, steps.length));
  clearTimeout(undoTimer);
  undoTimer = setTimeout(hide, UNDO_FOR_MS);
}

byId("sign-out").addEventListener("click", () => {
  byId("sign-out").hidden = true;
  for (const id of ["token", "name"]) input(id).value = "";
});

/** @param {boolean} allowed @returns {Record<string, string>} */
export const unlessRefused = (allowed) => (allowed ? {} : { disabled: "", title: "Set http.token to allow changes" });
