// The viewer in a real browser, against the real binary. Any error in the console fails a test.

/** @import { Page } from "playwright-core" */
/** @import { TestContext } from "node:test" */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { startProxy, startService } from "./service.js";
import { hill, hillSurvey } from "./surveys.js";
import {
  drawProfile,
  dropFile,
  newTab,
  numbersIn,
  pixelsChangedBy,
  settled,
  spot,
  startBrowser,
} from "./visit.js";

const ALPS = hillSurvey("longitude,latitude,elevation", [10, 46, 10.1, 46.07]);
const SITE = hillSurvey("x,y,z", [0, 0, 100, 100]);
/** Fewer changed pixels than this are not a layer of lines. */
const LINES = 2000;

const browser = await startBrowser();
after(() => browser.close());

/**
 * A service and a tab that both end with the test.
 * @param {TestContext} context
 * @param {string[]} flags
 */
async function begin(context, ...flags) {
  const service = await startService(...flags);
  const tab = await newTab(browser);
  context.after(() => tab.page.context().close().finally(service.stop));
  return { service, ...tab };
}

/** @type {(page: Page, name: string) => Promise<void>} */
const press = (page, name) => page.getByRole("button", { name, exact: true }).click();
/** @type {(page: Page, name: string) => Promise<void>} */
const toggle = (page, name) => page.getByRole("checkbox", { name }).click();

/** @type {(found: number, expected: number, within: number) => void} */
const assertNear = (found, expected, within) =>
  assert.ok(Math.abs(found - expected) <= within, `${found} is not ${expected}`);

/** @param {string[]} errors The browser logs every refused request; any other error is left whole. */
const statuses = (errors) => errors.map((error) => /status of (\d+)/.exec(error)?.[1] ?? error);

test("a dropped file becomes contours, a profile, a 3-D view and a download, behind a proxy", async (context) => {
  const { service, page, errors } = await begin(context);
  const proxy = await startProxy(service.url);
  context.after(proxy.stop);
  await page.goto(proxy.url);
  await page.getByText("Drop a survey here").waitFor();
  await dropFile(page, "Alpine survey.csv", `${ALPS}10.05,,300\n`);
  await page.getByText("304 points").waitFor();
  assert.equal(await page.locator("#dataset-warnings li").count(), 1);
  await press(page, "Fit surface");

  assert.ok((await pixelsChangedBy(page, () => toggle(page, "Contours"))) > LINES);
  assert.ok(await page.locator(".maplibregl-canvas").isVisible());
  await toggle(page, "Contours");
  assert.ok((await pixelsChangedBy(page, () => press(page, "Larger interval"))) > LINES);
  assert.deepEqual(await numbersIn(page, "#legend .line-key"), [25, 125]);

  await page.mouse.move(...(await spot(page, [0.65, 0.4])));
  const [longitude, latitude] = await numbersIn(page, "#readout span");
  const [value] = await numbersIn(page, "#readout strong");
  assertNear(value, hill((longitude - 10) / 0.1, (latitude - 46) / 0.07), 2);

  await drawProfile(page, [0.25, 0.5], [0.75, 0.5]);
  assertNear((await numbersIn(page, "#profile-value"))[2], hill(0.51, 0.5), 2);
  assert.ok((await pixelsChangedBy(page, () => page.getByLabel("3-D").check())) > LINES);
  assert.ok((await pixelsChangedBy(page, () => press(page, "Steeper"))) > LINES);

  await press(page, "Copy curl");
  await page.getByText("Copied").waitFor();
  assert.equal(
    await page.evaluate(() => navigator.clipboard.readText()),
    `curl -o Alpine-survey-contours.geojson '${proxy.url}v1/models/Alpine-survey/contours?interval=25'`,
  );
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Download")]);
  assert.equal(JSON.parse(readFileSync(await download.path(), "utf8")).features[0].properties.level % 25, 0);
  assert.deepEqual(errors, []);
});

test("the map shows uncertainty, observations and a blunder, in a projected CRS", async (context) => {
  const { service, page, errors } = await begin(context);
  const survey = hillSurvey("easting,northing,z", [500_000, 5_700_000, 501_000, 5_701_000]);
  await service.fit("site", `${survey}500300,5700700,900\n`, "crs=EPSG:32632");
  await page.goto(service.url);
  assert.ok(
    (await pixelsChangedBy(page, () => page.getByLabel("Colour").selectOption("Uncertainty"))) > 50_000,
  );
  assert.equal(await page.locator("#legend h2").innerText(), "Standard error of z");
  assert.ok((await pixelsChangedBy(page, () => toggle(page, "Observations"))) > 305 * 10);
  assert.ok((await pixelsChangedBy(page, () => toggle(page, "Worst residuals"))) > 200);
  assert.equal((await numbersIn(page, "#residual-rows tr:first-child"))[1], 900);
  await press(page, "Go to residual 1");
  await settled(page);
  await page.locator("#view").press("Enter");
  assertNear((await numbersIn(page, "#readout span"))[0], 9.00432, 1e-4);
  assert.deepEqual(errors, []);
});

test("a model with no CRS gets a plan, which the keyboard alone can work", async (context) => {
  const { service, page, errors } = await begin(context);
  await service.fit("site", SITE);
  await page.goto(service.url);
  assert.ok((await pixelsChangedBy(page, () => toggle(page, "Contours"))) > LINES);
  assert.ok(await page.getByRole("radiogroup").isHidden());
  await page.locator("#draw").press("Enter");
  for (const key of ["Enter", "ArrowRight", "ArrowRight", "Enter", "Escape"]) await page.keyboard.press(key);
  const [length, lowest, highest] = await numbersIn(page, "#profile-value");
  assertNear(highest, hill(0.51, 0.5), 1);
  assertNear(lowest, hill(0.5 + length / 100, 0.5), 1);
  await page.locator("#profile-chart").press("End");
  assert.equal((await numbersIn(page, "#profile-value"))[0], lowest);
  assert.deepEqual(errors, []);
});

test("a 3-D model is sliced where its slider says", async (context) => {
  const { service, page, errors } = await begin(context);
  const cube = Array.from({ length: 64 }, (_, index) => [index % 4, (index >> 2) % 4, index >> 4]);
  const rows = cube.map(([x, y, depth]) => [x, y, depth, x + y + 10 * depth]);
  await service.fit("ore", ["x,y,depth,grade", ...rows].join("\n"), "coords=x,y,depth");
  await page.goto(service.url);
  assert.ok(
    (await pixelsChangedBy(page, () => page.getByRole("slider", { name: "depth" }).press("End"))) > 50_000,
  );
  await page.locator("#view").press("Enter");
  assertNear((await numbersIn(page, "#readout strong"))[0], 1.5 + 1.5 + 30, 0.05);
  assert.deepEqual(errors, []);
});

test("a 1-D model gets a plot", async (context) => {
  const { service, page, errors } = await begin(context);
  await service.fit(
    "tide",
    ["x,z", ...Array.from({ length: 41 }, (_, x) => [x, Math.sin(x / 4)])].join("\n"),
  );
  await page.goto(`${service.url}#observations=true`);
  await settled(page);
  assert.equal((await page.locator("#plot .dots").getAttribute("d"))?.match(/M/g)?.length, 41);
  await page.locator("#plot-chart").hover();
  const numbers = await numbersIn(page, "#plot-value");
  assertNear(numbers[0], Math.sin(numbers[numbers.length - 1] / 4), 0.01);
  assert.deepEqual(errors, []);
});

test("markup in names, warnings and errors is shown as text", async (context) => {
  const { service, page, errors } = await begin(context);
  const markup = "<b><i>height</i></b>";
  const assertText = async (/** @type {string} */ selector) => {
    await page.locator(selector).filter({ hasText: markup }).first().waitFor();
    assert.equal(await page.locator("b, i").count(), 0);
  };
  await page.goto(`${service.url}#model=${encodeURIComponent(markup)}`);
  await assertText("#notices");
  const survey = hillSurvey(`x,y,${markup}`, [0, 0, 1, 1]);
  await dropFile(page, `${markup}.csv`, `${survey}0.5,0.5,${markup}\n`);
  await assertText("#intake-error");
  await dropFile(page, `${markup}.csv`, `${survey}0.5,0.5,\n`);
  await assertText("#columns");
  await assertText("#dataset-warnings");
  await press(page, "Fit surface");
  await settled(page);
  await assertText("#legend");
  await drawProfile(page, [0.3, 0.5], [0.7, 0.5]);
  await assertText("#profile-chart");
  assert.deepEqual(statuses(errors), ["422"]);
});

test("a refused file says why, and can be read again with options", async (context) => {
  const { service, page } = await begin(context);
  await page.goto(service.url);
  await dropFile(page, "site.csv", hillSurvey("longitude,latitude,z", [0, 1000, 100, 1100]));
  await page
    .locator("#intake-error")
    .filter({ hasText: /latitude/i })
    .waitFor();
  await page.getByRole("textbox", { name: "CRS" }).fill("none");
  await press(page, "Read again");
  await page.getByText("1,000.00 to 1,100.00").waitFor();
});

test("closing the dialog cancels the fit", async (context) => {
  const { service, page, errors } = await begin(context, "--workers", "0");
  await page.goto(service.url);
  await dropFile(page, "site.csv", SITE);
  await press(page, "Fit surface");
  await page.getByText("Waiting for a worker").waitFor();
  await Promise.all([
    page.waitForResponse((response) => response.status() === 204),
    page.keyboard.press("Escape"),
  ]);
  assert.equal((await (await fetch(`${service.url}v1/jobs`)).json()).items[0].state, "cancelled");
  assert.deepEqual(errors, []);
});

test("keys are asked for when they are needed, and stay out of addresses and commands", async (context) => {
  const { service, page, errors } = await begin(context, "--read-key", "secret-r", "--write-key", "secret-w");
  /** @type {string[]} */
  const urls = [];
  page.on("request", (request) => urls.push(request.url()));
  await page.goto(service.url);
  const answer = async (/** @type {RegExp} */ reason, /** @type {string} */ key) => {
    await page.locator("#key-dialog[open]").getByText(reason).waitFor();
    await page.locator("#key").fill(key);
    await page.keyboard.press("Enter");
  };
  await answer(/^This needs .* read key/, "wrong");
  await answer(/refused.* read key/, "secret-r");
  await page.getByText("Drop a survey here").waitFor();
  await dropFile(page, "alps.csv", ALPS);
  await answer(/write key/, "secret-w");
  await press(page, "Fit surface");
  await settled(page);
  await page.reload();
  assert.ok((await pixelsChangedBy(page, () => toggle(page, "Contours"))) > LINES);
  assert.match(await page.locator("#command").innerText(), /Bearer \$ISOQUILT_KEY/);
  assert.doesNotMatch(urls.join() + page.url() + (await page.content()), /secret/);
  assert.deepEqual(statuses(errors), ["401", "401", "401"]);
});

/**
 * Makes the service look as if built without MapLibre, and stands in for the public host.
 * @param {Page} page
 * @param {string} url
 * @param {(name: string, code: string) => string | undefined} serve
 */
async function unembed(page, url, serve) {
  const read = (/** @type {string} */ path) => readFileSync(new URL(`../${path}`, import.meta.url), "utf8");
  const json = JSON.parse(read("maplibre.json"));
  await page.route(`${url}viewer/maplibre.json`, (route) => route.fulfill({ json }));
  await page.route(url, async (route) => {
    const response = await route.fetch();
    const { "content-security-policy": own } = response.headers();
    const policy = own.replace(/(script|connect)-src 'self'/g, `$& ${json.base}`);
    await route.fulfill({
      response,
      headers: { "content-type": "text/html", "content-security-policy": policy },
    });
  });
  await page.route(`${json.base}*`, (route) => {
    const name = route.request().url().slice(json.base.length);
    const body = serve(name, read(`node_modules/maplibre-gl/dist/${name}`));
    const headers = { "content-type": "text/javascript", "access-control-allow-origin": "*" };
    return body ? route.fulfill({ body, headers }) : route.abort();
  });
}

/** @type {[string, string, Parameters<typeof unembed>[2]][]} */
const HOSTS = [
  ["gives the map", "map", (_, code) => code],
  ["is out of reach, and the plan still works", "plan", () => undefined],
  [
    "is refused if its module was changed",
    "plan",
    (name, code) => (name.includes("worker") ? code : `${code};`),
  ],
  [
    "is refused if its worker was changed",
    "plan",
    (name, code) => (name.includes("worker") ? `${code};` : code),
  ],
];

for (const [outcome, view, serve] of HOSTS) {
  test(`MapLibre from its public address ${outcome}`, async (context) => {
    const { service, page, errors } = await begin(context);
    await service.fit("dateline", hillSurvey("longitude,latitude,z", [179.9, -17, 180.1, -16.8]));
    await unembed(page, service.url, serve);
    await page.goto(service.url);
    assert.ok((await pixelsChangedBy(page, () => toggle(page, "Contours"))) > LINES);
    assert.equal(await page.locator(".maplibregl-canvas").count(), view === "map" ? 1 : 0);
    assert.equal(await page.getByText("shown in plan only").count(), view === "map" ? 0 : 1);
    assert.deepEqual(
      errors.filter((error) => view === "map" || !error.includes("maplibre-gl@")),
      [],
    );
  });
}

test("a difference is mapped, and a drawn polygon gets its cut and fill", async (context) => {
  const { service, page, errors } = await begin(context);
  await service.fit("after", SITE);
  await service.fit("before", "x,y,z\n0,0,300\n100,0,300\n0,100,300\n100,100,300\n");
  await page.goto(`${service.url}#model=after`);
  assert.ok((await pixelsChangedBy(page, () => page.locator("#minus").selectOption("before"))) > 50_000);
  assert.equal(await page.locator("#legend h2").innerText(), "z minus before");
  assert.equal(await page.getByLabel("Palette").inputValue(), "diverging");

  await press(page, "Volume");
  for (const shares of [
    [0.5, 0.5],
    [0.52, 0.5],
    [0.5, 0.47],
  ]) {
    await page.mouse.click(...(await spot(page, shares)));
  }
  await page.locator("#outlining-done").click();
  const [above, below, net, , area] = await numbersIn(page, "#volume-facts");
  assertNear(net / area, hill(0.51, 0.51) - 300, 3);
  assert.deepEqual([above, below], [net, 0]);

  await page.locator("#minus").selectOption("");
  await page.getByLabel("Base level").fill("1000");
  await page.getByLabel("Base level").press("Enter");
  await page.locator("#volume-facts", { hasText: "Net−" }).waitFor();
  assertNear((await numbersIn(page, "#volume-facts"))[1], 700 * area - net, 1e-3 * net);
  assert.deepEqual(errors, []);
});

test("a dropped fault is offered to the next fit, and is drawn on the plan and on the map", async (context) => {
  const { service, page, errors } = await begin(context);
  await page.goto(service.url);
  const cases = [
    { name: "site", survey: SITE, fault: "2,1\n20,-5\n70,105\n" },
    { name: "alps", survey: ALPS, fault: "2,1\n10.02,45.99\n10.07,46.08\n" },
  ];
  for (const { name, survey, fault } of cases) {
    await dropFile(page, `${name}-fault.bln`, fault);
    await page.getByText(`Lines kept as ${name}-fault`).waitFor();
    await dropFile(page, `${name}.csv`, survey);
    await page.getByRole("combobox", { name: "Faults" }).selectOption(`${name}-fault`);
    await press(page, "Fit surface");
    await page.waitForFunction((title) => document.title.startsWith(title), name);
    assert.ok((await pixelsChangedBy(page, () => toggle(page, "Breaklines and faults"))) > 500);
  }
  assert.deepEqual(errors, []);
});
