// Opens a report in Chromium. It must draw every chart, answer its controls and fetch nothing.
// Usage: node check.js REPORT.html [PICTURE.png]

import assert from "node:assert/strict";
import process from "node:process";
import { pathToFileURL } from "node:url";

import puppeteer from "puppeteer-core";

const [report, picture] = process.argv.slice(2);
const address = pathToFileURL(report).href;
const browser = await puppeteer.launch({
  executablePath: "/usr/bin/chromium",
  // Chromium will not start its sandbox as root.
  args: process.getuid?.() === 0 ? ["--no-sandbox"] : [],
});
try {
  const page = await browser.newPage();
  /** @type {string[]} */
  const problems = [];
  page.on("pageerror", (error) => problems.push(String(error)));
  page.on("console", (message) => {
    if (message.type() === "error") problems.push(message.text());
  });
  page.on("request", (request) => {
    if (request.url() !== address && !/^(data|blob):/.test(request.url())) problems.push(request.url());
  });
  await page.setViewport({ width: 1280, height: 900 });
  await page.goto(address, { timeout: 120_000 });
  await page.waitForSelector("#pyramid-chart .point");

  const charts = await page.$$eval("div.chart", (all) =>
    all.map((chart) => ({
      title: chart.ariaLabel,
      isDrawn: chart.querySelector(".trace path, .hm image") !== null,
      hasAxisTitle: chart.querySelector(".xtitle, .ytitle") !== null,
    })),
  );
  assert.ok(charts.length >= 10, `only ${charts.length} charts`);
  assert.deepEqual(charts.filter((chart) => !chart.isDrawn || !chart.hasAxisTitle), []);
  if (picture) await page.screenshot({ path: `${picture.replace(/\.png$/, "")}.png`, fullPage: true });

  const bars = () => page.$$eval("#pyramid-chart .point path", (all) => all.map((bar) => bar.getAttribute("d")).join());
  const first = await bars();
  await page.focus("#pyramid-year");
  await page.keyboard.press("End");
  const last = await bars();
  assert.notEqual(last, first, "the slider moves nothing");
  await page.focus("#pyramid-series");
  await page.keyboard.press("ArrowDown");
  assert.notEqual(await bars(), last, "the series switch moves nothing");

  assert.deepEqual(problems, []);
  console.log(`${report}: ${charts.length} charts, and the pyramid moves.`);
} finally {
  await browser.close();
}
