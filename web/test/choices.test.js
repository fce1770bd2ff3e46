/** @import { Model } from "../src/types.js" */
import assert from "node:assert/strict";
import { test } from "node:test";
import { paletteFor, stopsOf } from "../src/palettes.js";
import { DEFAULTS, readSettings, writeSettings } from "../src/settings.js";
import { modesOf, subjectOf } from "../src/subject.js";

/** @type {Model} */
const MODEL = {
  name: "bay",
  id: "1",
  version: 1,
  dataset: "bay",
  dimensions: 2,
  coords: ["x", "y"],
  fields: ["z"],
  crs: "EPSG:32633",
  extent: [0, 0, 2000, 2000],
  data_extent: [100, 100, 1900, 1900],
  range: [0, 250],
  method: { type: "lattice" },
  storage: { bytes: 1 },
  residuals: { rms: 0, max: 0 },
  validation: null,
  warnings: [],
};

test("settings survive the address, which holds only what was changed", () => {
  const settings = { ...DEFAULTS, model: "bay", field: "a&b=#c", shade: false };
  assert.deepEqual(readSettings(writeSettings(settings)), settings);
  assert.equal(writeSettings({ ...DEFAULTS, model: "bay" }), "#model=bay");
});

test("settings that do not hold for a model give way to ones that do", () => {
  const stale = { ...DEFAULTS, field: "gone", view: "3d", color: "sigma", interval: "-5" };
  const { field, mode, quantity, interval } = subjectOf(MODEL, stale, false);
  assert.deepEqual([field, mode, quantity, interval], ["z", "plan", "value", 10]);
  assert.equal(subjectOf(MODEL, stale, true).crs, "EPSG:4326");
});

test("a slice passes through the middle unless it is given", () => {
  const model = { ...MODEL, dimensions: 4, data_extent: [0, 0, 10, 100, 1, 1, 20, 200] };
  assert.deepEqual(subjectOf(model, { ...DEFAULTS, fix: "12" }, true).fix, [12, 150]);
});

test("what Web Mercator cannot show gets no map", () => {
  const changes = [{}, { crs: null }, { dimensions: 1 }, { crs: "EPSG:4326", data_extent: [0, 86, 90, 89] }];
  assert.deepEqual(
    changes.map((change) => modesOf({ ...MODEL, ...change }, true)[0]),
    ["map", "plan", "plot", "plan"],
  );
});

test("heights get land and sea, which meet at zero", () => {
  const fields = ["bathymetry_m", "Z", "zinc", "constructor"];
  assert.deepEqual(
    fields.map((field) => paletteFor(field, field)),
    ["terrain", "terrain", "sequential", "sequential"],
  );
  const values = stopsOf("terrain", [-7000, 3]).map(([value]) => value);
  assert.deepEqual(
    values,
    values.toSorted((a, b) => a - b),
  );
  assert.deepEqual([values[0], values.filter((value) => value === 0).length], [-7000, 2]);
});
