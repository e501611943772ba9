// A shift at the demo's peak. Its argument is the demo's address.

import assert from "node:assert/strict";
import { complaints, launch, open } from "./browser.mjs";

const home = `http://${process.argv[2]}/`;
const LAPTOP = { viewport: { width: 1366, height: 768 } };
const MARKUP = `<img src=x onerror="alert(1)"> & 'y'\nsecond line`;

const alerts = async () => (await (await fetch(`${home}api/v1/alerts`)).json()).alerts;
const chosen = (page) => new URLSearchParams(new URL(page.url()).hash.slice(1)).get("link");
const viewOf = (page) => page.getAttribute("#map", "viewBox");

async function desk(browser, options = LAPTOP) {
  const page = await open(browser, options);
  await page.addInitScript(() => {
    const { start } = OscillatorNode.prototype;
    OscillatorNode.prototype.start = function () {
      document.body.dataset.sounded = "yes";
      start.call(this);
    };
  });
  await page.goto(home);
  await page.locator("#labels .mark").first().waitFor();
  return page;
}

async function atAGlance(page) {
  const grave = (await alerts()).filter(({ level }) => level !== "yellow");
  const lines = await page
    .locator("#alerts li.red, #alerts li.amber")
    .evaluateAll((all) => all.map((line) => line.getBoundingClientRect().bottom));
  assert(grave.length >= 5 && lines.length === grave.length && Math.max(...lines) < LAPTOP.viewport.height);
  const words = (text) => text.split(/\s+/).filter((word) => /[\p{L}\p{N}]/u.test(word)).length;
  const inLines = words((await page.locator("#alerts li.red, #alerts li.amber").allInnerTexts()).join(" "));
  const inList = words(await page.innerText("#alerts"));
  console.log(`measured: ${grave.length} amber and red alerts take ${inLines} words, and the whole list ${inList}`);
  assert(inLines < 200);
  assert.match(await page.title(), /^\(\d+\) RED /);
  await page.shows("#alarm", "RED: A82 Ardlui, CLOSED");
  await page.locator("#detours .edge").waitFor({ state: "attached" });
  await page.shows("#labels .number", /^A9$/);
  await page.shows("#scale", "km");
}

async function showsEachWorstPlace(page) {
  for (const { id, worst_link } of (await alerts()).filter((alert) => alert.worst_link)) {
    await page.click(`[data-alert="${id}"] .show`);
    assert.equal(chosen(page), worst_link);
  }
  await page.locator("body[data-sounded]").waitFor();
  await page.click("#counts .amber");
  const listed = await page.locator("#alerts li").evaluateAll((all) => all.map((line) => line.dataset.alert));
  assert.deepEqual(
    listed,
    (await alerts()).filter(({ level }) => level === "amber").map(({ id }) => id),
  );
  await page.shows("#filtered", "The filters hide");
  await page.click("#counts .amber");
}

async function byKeyboard(page) {
  for (const [typed, label] of [
    ["a83", "A83"],
    ["glen coe", "Glencoe"],
    ["Rest and Be Thankful", "Rest and Be Thankful"],
  ]) {
    const before = await viewOf(page);
    await page.locator("#sheet").press("/");
    await page.keyboard.type(typed);
    await page.keyboard.press("Enter");
    assert.notEqual(await viewOf(page), before);
    await page.shows("#labels text", new RegExp(`^${label}$`));
  }
  await page.shows("#detail h3", "A83 Tarbet to Inveraray");
  await page.locator("#what-if").press("Enter");
  await page.shows("#way-round", "No other trunk route exists from Campbeltown");
  await page.keyboard.press("Escape");
  const before = await viewOf(page);
  await page.keyboard.press("ArrowLeft");
  assert.notEqual(await viewOf(page), before);
  const coloured = page.locator("#links .yellow, #links .amber, #links .red");
  const colouredNow = await coloured.count();
  await page.locator("#slider").press("End");
  await page.shows("#banner", "next 24 hours");
  await coloured.nth(colouredNow).waitFor({ state: "attached" });
  await page.click("#live");
  await page.locator("#sheet").press("Home");
}

async function byTouch(page) {
  const touch = await page.context().newCDPSession(page);
  const widthKm = async () => Number((await viewOf(page)).split(" ")[2]);
  const [before, { y, height }] = [await widthKm(), await page.locator("#sheet").boundingBox()];
  const fingers = (apart) => [195 - apart, 195 + apart].map((x, id) => ({ x, y: y + height / 2, id }));
  await touch.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: fingers(20) });
  for (const apart of [40, 60, 80])
    await touch.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: fingers(apart) });
  await touch.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  await page.waitForFunction(
    (km) => Number(document.getElementById("map").getAttribute("viewBox").split(" ")[2]) < km,
    before / 3,
  );
  assert(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  await page.tap("#alarm-show");
  await page.shows("#way-round", "The detour, by the");
}

/** Four actions, from a page on which nobody has signed in. */
async function closeTheA9(page, other) {
  const { x, y, width, height } = await page.locator("#labels .number", { hasText: /^A9$/ }).first().boundingBox();
  await page.mouse.click(x + width / 2, y + height / 2);
  await page.click("#report-closed");
  await page.keyboard.type("demo");
  await page.keyboard.press("Enter");
  const started = Date.now();
  await other.locator('#alerts [data-alert^="reported-A9"].red').waitFor();
  await other.locator('#links [data-link^="A9-"] .closed').waitFor({ state: "attached" });
  console.log(`measured: the closure is on a second browser after ${Date.now() - started} ms`);
}

async function notesStayText(page, browser) {
  const line = page.locator('[data-alert^="reported-A9"]');
  await page.click("#report-clear");
  await line.locator(".line").click();
  await line.locator(".note", { hasText: "checked and clear" }).waitFor();
  await line.locator(".add-note").click();
  await page.fill("#note", MARKUP);
  await page.click("#save-note");
  assert((await line.locator(".note").nth(1).innerText()).endsWith(MARKUP));
  await page.click("#log-panel summary");
  await page.shows("#log li", "onerror");
  const handover = await open(browser, LAPTOP);
  await handover.goto(`${home}handover`);
  assert((await handover.locator("#standing .note", { hasText: "onerror" }).innerText()).endsWith(MARKUP));
  for (const one of [page, handover]) assert.equal(await one.locator("img").count(), 0);

  await line.locator(".reopen").click();
  await line.waitFor({ state: "detached" });
  await page.click("#done-undo");
  await line.waitFor();
}

async function acknowledgeAll(page) {
  await page.locator("#alerts .acknowledge").first().dblclick({ delay: 200 });
  await page.locator("#alerts .seen").waitFor();
  assert.equal((await alerts()).filter(({ acknowledged }) => acknowledged).length, 1);
  for (const { id } of (await alerts()).filter(({ level, acknowledged }) => level !== "yellow" && !acknowledged)) {
    await page.click(`[data-alert="${id}"] .acknowledge`);
    await page.locator(`[data-alert="${id}"] .seen`).waitFor();
  }
  await page.locator("#alarm").waitFor({ state: "hidden" });
  await page.waitForFunction(() => document.title === "trunkwatch");
}

const [browser, second] = await Promise.all([launch(), launch()]);
try {
  const [page, other] = [await desk(browser), await desk(second)];
  await atAGlance(page);
  await showsEachWorstPlace(other);
  await byKeyboard(other);
  await byTouch(await desk(second, { viewport: { width: 390, height: 844 }, hasTouch: true, isMobile: true }));
  await closeTheA9(page, other);
  await notesStayText(page, browser);
  await acknowledgeAll(page);
  assert.deepEqual(complaints, []);
} finally {
  await Promise.all([browser.close(), second.close()]);
}
