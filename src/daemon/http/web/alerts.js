// The list of alerts, and acknowledging or silencing one.

import { SHAPES, ask, button, byId, clock, html, input } from "./common.js";

const SILENCE_MS = 3 * 3600_000;
const dialog = /** @type {HTMLDialogElement} */ (byId("sign-in"));
/** The name and token stay in this tab's memory only. */
let signedIn = false;

/** @param {string} refusal @returns {Promise<boolean>} */
function signIn(refusal) {
  byId("refusal").textContent = refusal;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "confirm"), { once: true }),
  );
}

/** Asks again, with the reason, until it is done or given up. @param {Alert} alert @param {string} verb @param {{until?: string}} order */
async function change(alert, verb, order) {
  let refusal = "";
  while (signedIn || (await signIn(refusal))) {
    const headers = { Authorization: `Bearer ${input("token").value}`, "Content-Type": "application/json" };
    try {
      const response = await ask(`api/v1/alerts/${encodeURIComponent(alert.id)}/${verb}`, {
        method: "POST",
        headers,
        body: JSON.stringify({ by: input("name").value, ...order }),
      });
      signedIn = response.ok;
      if (response.ok) return;
      refusal = `Not done: ${(await response.json()).error}.`;
    } catch {
      [signedIn, refusal] = [false, "Not done: trunkwatch does not answer."];
    }
  }
}

/** @param {() => State} state @param {(id: string) => void} select @param {() => unknown} changed */
export function drawAlerts(state, select, changed) {
  const { latest, now, changes_allowed } = state();
  const items = (latest?.alerts ?? []).map((alert) => {
    const style = alert.kind === "watch" ? "watch" : alert.level;
    const split = alert.text.indexOf(alert.place) + alert.place.length;
    const rest = alert.text
      .slice(split)
      .replace(/^[: ]+/, "")
      .replace(/^\(worst: (.*?)\):/, "Worst on the $1:")
      .replace(/^./, (first) => first.toUpperCase());
    /** @param {string} label @param {string} verb @param {() => {until?: string}} order */
    const control = (label, verb, order) =>
      button(
        { class: verb, ...(changes_allowed ? {} : { disabled: "", title: "Set http.token to allow changes" }) },
        () => change(alert, verb, order()).then(changed),
        label,
      );
    const silenced = alert.silenced_until && alert.silenced_until > now ? alert.silenced_until : null;
    const controls = [
      alert.acknowledged
        ? html("b", { class: "acknowledged" }, `✓ ${alert.acknowledged.by}`)
        : control("Acknowledge", "acknowledge", () => ({})),
      silenced
        ? `Silenced to ${clock(silenced)}`
        : control("Silence 3 h", "silence", () => ({
            until: new Date(Date.parse(state().now) + SILENCE_MS).toISOString(),
          })),
      ...alert.links.slice(0, 1).map((id) => button({}, () => select(id), "Show")),
      html("small", {}, `since ${clock(alert.raised)}`),
    ];
    const heading = html("h3", {}, `${SHAPES[style]} ${alert.text.slice(0, split)}`);
    return html(
      "li",
      { class: style, "data-alert": alert.id },
      heading,
      html("p", {}, rest),
      html("div", { class: "controls" }, ...controls),
    );
  });
  byId("alerts").replaceChildren(
    ...(items.length ? items : [html("li", {}, latest ? "None at the last assessment." : "Not known yet.")]),
  );
}
