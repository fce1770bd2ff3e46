import assert from "node:assert/strict";
import { test } from "node:test";
import { bytes, exact, fixed, inRange, nextStep, roundStep, ticks } from "../src/numbers.js";
import { boxOf, degrees, isGeographic, placeName } from "../src/places.js";

test("steps are round, and never zero or infinite", () => {
  assert.deepEqual([385, 0.021, 0.9, 26, 0, Infinity, NaN].map(roundStep), [500, 0.02, 1, 25, 1, 1, 1]);
  assert.deepEqual(
    [nextStep(1, -1), nextStep(5, 1), nextStep(0.3, 1), nextStep(250, -1)],
    [0.5, 10, 0.5, 200],
  );
});

test("ticks include a range's ends and carry no rounding noise", () => {
  const labels = (/** @type {number[]} */ range) => ticks(range, 4).map(({ label }) => label);
  assert.deepEqual(labels([-0.1, 0.3]), ["−0.1", "0", "0.1", "0.2", "0.3"]);
  assert.deepEqual(labels([5_700_000, 5_700_001]).slice(0, 2), ["5,700,000", "5,700,000.25"]);
});

test("values get the digits that their range calls for", () => {
  assert.equal(inRange(-1234.56, [-7700, 0]), "−1,235");
  assert.equal(inRange(979_123.456, [979_000, 979_300]), "979,123.5");
  assert.equal(inRange(2.5e-14, [0, 1e-13]), "2.5e-14");
  assert.equal(inRange(7, [7, 7]), "7");
  assert.deepEqual([fixed(-0.004, 0.1), exact(-0), bytes(123_456)], ["0.0", "0", "123 kB"]);
});

test("a box across 180° runs east past it, and its places are named by their hemisphere", () => {
  assert.deepEqual(boxOf([179, -1, 5, -179, 1, 9]), [179, -1, 181, 1]);
  assert.deepEqual([degrees(180.5, 0), degrees(180, 0), degrees(0, 1)], ["179.5° W", "180°", "0°"]);
  assert.equal(placeName([-112.5, -24.123], true, 0.01), "112.50° W · 24.12° S");
});

test("only small coordinates with a CRS are degrees", () => {
  const model = { crs: "EPSG:4258", dimensions: 2, data_extent: [5, 50, 6, 51] };
  const others = [{ crs: null }, { data_extent: [5e5, 50, 6e5, 51] }].map((change) => ({
    ...model,
    ...change,
  }));
  assert.deepEqual([model, ...others].map(isGeographic), [true, false, false]);
});
