import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { test } from "node:test";

const read = (/** @type {string} */ path) => readFileSync(new URL(`../${path}`, import.meta.url));

test("maplibre.json pins the version that npm installs", () => {
  const { version } = JSON.parse(read("node_modules/maplibre-gl/package.json").toString());
  const hashes = ["maplibre-gl.mjs", "maplibre-gl-worker.mjs"].map((name) => {
    const hash = createHash("sha384").update(read(`node_modules/maplibre-gl/dist/${name}`));
    return [name, `sha384-${hash.digest("base64")}`];
  });
  assert.deepEqual(JSON.parse(read("maplibre.json").toString()), {
    version,
    base: `https://cdn.jsdelivr.net/npm/maplibre-gl@${version}/dist/`,
    integrity: Object.fromEntries(hashes),
  });
});
