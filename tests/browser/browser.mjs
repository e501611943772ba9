// A real browser, and pages that note whatever goes wrong in them.

import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";

export const complaints = [];

export function launch() {
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"]).toString().trim();
  return chromium.launch({ executablePath, args: ["--disable-background-networking", "--disable-quic"] });
}

export async function open(browser, options) {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(90_000);
  page.on("pageerror", (error) => complaints.push(String(error)));
  page.shows = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
  return page;
}
