import assert from "node:assert/strict";
import { test } from "node:test";
import { Camera } from "../src/stage/camera.js";
import { runsOf } from "../src/stage/chart.js";
import { placeLabels } from "../src/stage/labels.js";

/** @param {number[]} values */
const rounded = (values) => values.map((value) => Number(value.toFixed(6)));

function fitted() {
  const camera = new Camera(0.5);
  camera.size = [200, 100];
  camera.fit([10, 60, 14, 62]);
  return camera;
}

test("a fitted box is centred, has north up, and keeps its shape on the ground", () => {
  assert.deepEqual(fitted().project([10, 62]), [58, 8]);
  assert.deepEqual(fitted().unproject([142, 92]), [14, 60]);
});

test("zooming keeps the place under the pointer", () => {
  const camera = fitted();
  camera.rescale(1000, [58, 8]);
  assert.deepEqual(rounded(camera.unproject([58, 8])), [10, 62]);
});

test("only the part of a model that is in the picture is asked for", () => {
  const camera = fitted();
  camera.pan([100, 0]);
  assert.deepEqual(rounded(camera.visible([10, 60, 14, 62])?.box ?? []), [12, 60, 14, 62]);
  camera.pan([100, 0]);
  assert.equal(camera.visible([10, 60, 14, 62]), undefined);
});

/** @param {number[][][]} lines */
const label = (...lines) =>
  placeLabels(
    lines.map((pixels, index) => ({ pixels, text: `${index}`, width: 30 })),
    [1000, 1000],
    300,
  );

test("labels repeat along a line, and stand upright whichever way it runs", () => {
  const labels = label([
    [900, 900],
    [100, 100],
  ]);
  assert.equal(labels.length, 4);
  for (const { at, angle } of labels)
    assert.deepEqual(rounded([at[0], angle]), rounded([at[1], Math.PI / 4]));
});

test("labels keep apart, and off zigzags and short lines", () => {
  const labels = label(
    ...[500, 505, 510].map((y) => [
      [0, y],
      [1000, y],
    ]),
  );
  assert.equal(new Set(labels.map(({ text }) => text)).size, 3);
  const places = labels.map(({ at }) => at[0]).sort((a, b) => a - b);
  assert.ok(places.slice(1).every((x, index) => x - places[index] > 60));
  const zigzag = Array.from({ length: 100 }, (_, index) => [5 * index, 500 + 10 * (index % 2)]);
  assert.deepEqual(
    label(zigzag, [
      [100, 100],
      [150, 100],
    ]),
    [],
  );
});

test("a curve breaks where there is no value, and not at zero", () => {
  assert.deepEqual(runsOf([null, 1, 0, 2, null, null, 3]), [[1, 2, 3], [6]]);
});
