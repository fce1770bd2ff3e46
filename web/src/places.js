// Coordinates: boxes, longitudes across 180°, and how a place is written.

/** @import { Model } from "./types.js" */
import { exact, fixed } from "./numbers.js";

export const WGS84 = "EPSG:4326";
/** Along a meridian, on a sphere of the Earth's mean radius. */
const METRES_A_DEGREE = 111_195;

/**
 * Whether a model's coordinates are degrees. No survey in a projected CRS lies this close to its origin.
 * @param {Pick<Model, "crs" | "dimensions" | "data_extent">} model
 */
export function isGeographic({ crs, dimensions, data_extent: extent }) {
  const within = (/** @type {number} */ axis, /** @type {number} */ most) =>
    Math.abs(extent[axis]) <= most && Math.abs(extent[dimensions + axis]) <= most;
  return crs !== null && dimensions > 1 && within(0, 360) && within(1, 91);
}

/**
 * Metres in a unit of a model's heights, as far as it states one.
 * @param {Model} model
 */
export const heightUnit = ({ z_unit }) => ({ m: 1, ft: 0.3048, "us-ft": 1200 / 3937 })[z_unit ?? "m"];

/**
 * West, south, east and north of an extent of any dimension, with east past 180° if it crosses there.
 * @param {number[]} extent
 */
export function boxOf(extent) {
  const [west, south] = extent;
  const [east, north] = extent.slice(extent.length / 2);
  return [west, south, east < west ? east + 360 : east, north];
}

/**
 * The same meridian, within 180° of `middle`.
 * @param {number} longitude
 */
export const near = (longitude, middle = 0) => longitude - 360 * Math.round((longitude - middle) / 360);

/**
 * The length of one unit along each axis: metres for degrees, else 1.
 * @param {boolean} geographic
 * @param {number} latitude
 */
export function unitLengths(geographic, latitude) {
  return geographic ? [METRES_A_DEGREE * Math.cos((latitude * Math.PI) / 180), METRES_A_DEGREE] : [1, 1];
}

/**
 * A longitude (axis 0) or latitude (axis 1) with its hemisphere; with no `resolution`, in all its digits.
 * @param {number} value
 * @param {number} axis
 * @param {number} [resolution]
 */
export function degrees(value, axis, resolution) {
  const angle = axis === 0 ? near(value) : value;
  const size = Math.abs(angle);
  const hemisphere = size % 180 === 0 ? "" : ` ${["EW", "NS"][axis][angle < 0 ? 1 : 0]}`;
  return `${resolution ? fixed(size, resolution) : exact(Number(size.toFixed(9)))}°${hemisphere}`;
}

/**
 * @param {number[]} at
 * @param {boolean} geographic
 * @param {number} resolution
 */
export function placeName(at, geographic, resolution) {
  const name = (/** @type {number} */ value, /** @type {number} */ axis) =>
    geographic && axis < 2 ? degrees(value, axis, resolution) : fixed(value, resolution);
  return at.map(name).join(" · ");
}
