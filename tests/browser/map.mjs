// Uses the map as an operator would. Arguments: the daemon's address, its process id, and the name of a road in alert.

import assert from "node:assert/strict";
import { complaints, launch, open } from "./browser.mjs";

const [address, pid, road] = process.argv.slice(2);
const browser = await launch();
try {
  const page = await open(browser, { viewport: { width: 1600, height: 900 } });
  page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
  page.on(
    "request",
    (request) => request.url().replace("blob:", "").startsWith(`http://${address}/`) || complaints.push(request.url()),
  );
  const { shows } = page;

  await page.goto(`http://${address}/`);
  await shows("#alerts .where", road);
  await page.locator("#links g").first().waitFor({ state: "attached" });
  const box = await page.evaluate(
    (id) =>
      [...document.querySelectorAll("#links g")]
        .find((link) => link.dataset.link === id)
        .getBoundingClientRect()
        .toJSON(),
    road,
  );
  await page.mouse.click(box.x + box.width / 3, box.y + box.height / 2);
  await shows("#detail h3", road);
  await shows("#detail", "96 in 24 h");
  await page.locator("#detail svg").nth(1).waitFor();
  assert.equal(await page.locator("script").count(), 1, "the road's name is text");
  assert(await page.locator("#banner").isHidden());

  await page.locator("#slider").press("Home");
  await shows("#banner", "looking at the past");
  await shows("#detail", "4 in 24 h");
  await page.click("#live");
  await page.locator("#banner").waitFor({ state: "hidden" });

  await page.locator("#alerts .acknowledge").first().click();
  await page.fill("#name", "<b>desk</b>");
  await page.fill("#token", "sesame");
  await page.click("#confirm");
  await page
    .locator("#alerts li", { has: page.locator(".seen") })
    .locator(".line")
    .click();
  await shows("#alerts .acknowledged", "<b>desk</b>");

  // The daemon's own reply, with its clock three hours on.
  await page.route("**/web/state", async (route) => {
    const state = await (await route.fetch()).json();
    await route.fulfill({ json: { ...state, now: new Date(Date.parse(state.now) + 3 * 3600_000).toISOString() } });
  });
  await shows("#banner", "OUT OF DATE");
  await page.unrouteAll({ behavior: "wait" });
  await page.locator("#banner").waitFor({ state: "hidden" });

  // A frozen daemon takes connections and never answers, which is the hardest loss to notice.
  process.kill(Number(pid), "SIGSTOP");
  await shows("#banner", "NO CONTACT");
  process.kill(Number(pid), "SIGCONT");
  await page.locator("#banner").waitFor({ state: "hidden" });
  assert.deepEqual(complaints, []);
} finally {
  await browser.close();
}
