// Reporting what has been seen at the chosen place.

import { offerUndo, post } from "./changes.js";
import { byId, input } from "./common.js";
import { nameNear } from "./labels.js";
import { roads } from "./map.js";

/** What each button says of the road. */
const SIGHTINGS = {
  closed: { words: "closed", fields: { closed: true } },
  disrupted: { words: "disrupted", fields: { closed: false } },
  clear: { words: "checked and clear", fields: { disruption: false, hazard: undefined } },
};

/** The place, and the id that its next report takes, so that a second press or a retry makes no second report. @type {{choice: Choice, where: string, id: string} | null} */
let form = null;

const newId = () => `desk-${crypto.getRandomValues(new BigUint64Array(1))[0].toString(36)}`;

/** The cause that is offered is the one that the model finds likeliest there. @param {Link} link @returns {string} */
function likeliestCause(link) {
  const other = Object.entries(link.conditions).find(
    ([, found]) => found?.level === link.level && link.level !== "none",
  );
  return other?.[0] ?? link.worst_place?.cause ?? "flood";
}

/** @param {Choice} choice @param {Link} link */
export function offerReport(choice, link) {
  form = { choice, where: `${roads.get(choice.id)?.road} near ${nameNear(choice.at)}`, id: newId() };
  byId("report-where").textContent = `Report the ${form.where}`;
  input("report-cause").value = likeliestCause(link);
  input("report-note").value = "";
}

for (const [name, { words, fields }] of Object.entries(SIGHTINGS)) {
  byId(`report-${name}`).addEventListener("click", async (event) => {
    if (!form || event.detail > 1) return;
    const { choice, where } = form;
    // A report can be made graver or milder from here. A check is apart from it, and cannot end it.
    const id = name === "clear" ? newId() : form.id;
    const [easting, northing] = choice.at.map((km) => Math.round(km * 1000));
    const report = { id, live: true, easting, northing, road: roads.get(choice.id)?.road };
    const cause = { hazard: input("report-cause").value, description: input("report-note").value };
    /** @type {{reports: LiveReport[]} | null} */
    const reply = await post("incidents", { ...report, ...cause, ...fields });
    if (!reply) return;
    offerUndo(`${where} is reported ${words}.`, reply.reports[0]);
    input("report-note").value = "";
  });
}
