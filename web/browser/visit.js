// Headless Chromium, and the things that a user does and sees in the viewer.

/** @import { Browser, Page } from "playwright-core" */
import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";

/** Only so that a hang ends: WebGL in software is slow on a busy machine. */
const PATIENCE_MILLISECONDS = 90_000;
/** A pixel has changed if its channels differ by more than this in all. */
const VISIBLE_CHANGE = 30;

export function startBrowser() {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
    // The second keeps the browser off the network: it finds no host but this one.
    args: ["--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
}

/**
 * A fresh tab, and the errors that reach its console.
 * @param {Browser} browser
 */
export async function newTab(browser, viewport = { width: 900, height: 640 }) {
  const page = await browser.newPage({
    viewport,
    reducedMotion: "reduce",
    permissions: ["clipboard-read", "clipboard-write"],
  });
  page.setDefaultTimeout(PATIENCE_MILLISECONDS);
  /** @type {string[]} */
  const errors = [];
  page.on(
    "console",
    (message) => message.type() === "error" && errors.push(`${message.text()} ${message.location().url}`),
  );
  page.on("pageerror", (error) => errors.push(error.stack ?? error.message));
  return { page, errors };
}

/**
 * @param {Page} page
 * @param {string} name
 * @param {string} text
 */
export async function dropFile(page, name, text) {
  const dataTransfer = await page.evaluateHandle(
    (file) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([file.text], file.name));
      return transfer;
    },
    { name, text },
  );
  for (const type of ["dragover", "drop"]) await page.dispatchEvent("body", type, { dataTransfer });
}

/** @param {Page} page Waits until all that was asked for is drawn. */
export async function settled(page) {
  await page.locator("dialog[open]").waitFor({ state: "detached" });
  await page.locator('#workspace:not(.opening) #stage[aria-busy="false"]').waitFor();
}

/**
 * Does something, and counts the pixels of the picture that it changes, but for those of the controls.
 * @param {Page} page
 * @param {() => Promise<unknown>} action
 */
export async function pixelsChangedBy(page, action) {
  const shoot = async () => {
    await settled(page);
    const mask = [page.locator("#picture .card")];
    return (await page.locator("#view").screenshot({ mask })).toString("base64");
  };
  const before = await shoot();
  await action();
  return page.evaluate(
    async ({ shots, least }) => {
      const decoded = shots.map(async (shot) => {
        const image = await createImageBitmap(
          new Blob([Uint8Array.from(atob(shot), (byte) => byte.charCodeAt(0))]),
        );
        const pen = /** @type {OffscreenCanvasRenderingContext2D} */ (
          new OffscreenCanvas(image.width, image.height).getContext("2d")
        );
        pen.drawImage(image, 0, 0);
        return pen.getImageData(0, 0, image.width, image.height).data;
      });
      const [was, is] = await Promise.all(decoded);
      const masked = (/** @type {number} */ at) =>
        [was, is].some((data) => data[at] === 255 && data[at + 1] === 0);
      let count = 0;
      for (let at = 0; at < was.length; at += 4) {
        const change = [0, 1, 2].reduce(
          (sum, channel) => sum + Math.abs(was[at + channel] - is[at + channel]),
          0,
        );
        if (change > least && !masked(at)) count++;
      }
      return count;
    },
    { shots: [before, await shoot()], least: VISIBLE_CHANGE },
  );
}

/**
 * The pixel at shares of the picture's width and height.
 * @param {Page} page
 * @param {number[]} shares
 */
export async function spot(page, [across, down]) {
  const box = await page.locator("#view").boundingBox();
  if (!box) throw new Error("no picture is shown");
  return /** @type {[number, number]} */ ([box.x + across * box.width, box.y + down * box.height]);
}

/**
 * @param {Page} page
 * @param {number[]} from
 * @param {number[]} to
 */
export async function drawProfile(page, from, to) {
  await page.getByRole("button", { name: "Profile", exact: true }).click();
  await page.mouse.click(...(await spot(page, from)));
  await page.mouse.dblclick(...(await spot(page, to)));
  await page.locator("#profile .curve").waitFor({ state: "attached" });
}

/**
 * The numbers in an element's text, once it is shown.
 * @param {Page} page
 * @param {string} selector
 */
export async function numbersIn(page, selector) {
  const text = await page.locator(selector).filter({ visible: true, hasText: /\d/ }).innerText();
  return (
    text
      .replaceAll(",", "")
      .replaceAll("−", "-")
      .match(/-?\d[\d.]*(e-?\d+)?/g) ?? []
  ).map(Number);
}
