// The value under the pointer.

/** @import { Scene } from "../types.js" */
import { getJson } from "../api/client.js";
import { pointUrl } from "../api/queries.js";
import { byId, html } from "../dom.js";
import { complain } from "../notices.js";
import { fixed, inRange, significant } from "../numbers.js";
import { boxOf, near, placeName } from "../places.js";

/** @type {{scene: Scene, at: number[], pixel: number} | undefined} */
let wanted;
let asking = false;

/**
 * A value with its standard error, where it has one.
 * @param {number | null} value
 * @param {number | null | undefined} sigma
 * @param {number[]} range
 */
export function valueText(value, sigma, range) {
  if (value === null) return "no value";
  return inRange(value, range) + (sigma ? ` ± ${significant(sigma, 2)}` : "");
}

/**
 * Far from the model, its CRS may have no coordinates for a place.
 * @param {Scene} scene
 * @param {number[]} at
 */
function isNearModel({ tiles, model, geographic }, [x, y]) {
  const [west, south, east, north] = boxOf(tiles?.bounds ?? model.extent);
  const along = geographic ? near(x, (west + east) / 2) : x;
  return along >= west && along <= east && y >= south && y <= north;
}

/** One request at a time, always for the latest place. */
async function catchUp() {
  for (let shown; wanted && wanted !== shown;) {
    const { scene, at, pixel } = (shown = wanted);
    const url = pointUrl(scene, at, scene.quantity === "slope" ? ["slope"] : []);
    const { value, sigma, slope } = isNearModel(scene, at) ? await getJson(url) : { value: null };
    const steepness = typeof slope === "number" ? `, slope ${fixed(slope, 0.1)}°` : "";
    byId("readout").replaceChildren(
      html("strong", {}, valueText(value, sigma, scene.report.range) + steepness),
      html("span", {}, placeName(at, scene.geographic, pixel)),
    );
    byId("readout").hidden = !wanted;
  }
}

/**
 * @param {Scene} scene
 * @param {number[]} at
 * @param {number} pixel The size of one, which sets the digits of the place.
 */
export async function readAt(scene, at, pixel) {
  wanted = { scene, at, pixel };
  if (asking) return;
  asking = true;
  await catchUp().catch(complain);
  asking = false;
}

export function hideReadout() {
  wanted = undefined;
  byId("readout").hidden = true;
}
