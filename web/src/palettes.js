// Colour scales, as the stops that both the server's painter and the legend go by.

/** @import { Stop } from "./types.js" */

const SEA = ["1d3f6e", "2a5f96", "4389b8", "74b3d2", "a9d6e2", "d6eeee"];
const LAND = ["6f9f72", "9dba82", "cfd29a", "e6d29c", "d2ab7e", "b48c72", "c9b8ad", "f6f3ef"];
const SEQUENTIAL = ["45327d", "3b5f94", "2d8a96", "45b187", "9bd069", "f6e873"];
const DIVERGING = ["2f5f9e", "6fa3cc", "c3dbe9", "f7f5f0", "f4cdb0", "dd8563", "a93a38"];
const GREY = ["5d646b", "f7f7f5"];
const SLOPE = ["f7f6ec", "f3dd9a", "eaa663", "cf6545", "8c2f3f"];
const UNCERTAINTY = ["f8f6f1", "ecd0d6", "d197c0", "9a63ad", "533a87"];
const PAPER = ["f4f2ec", "f4f2ec"];

/** The lesser of land and sea gets the colours of at least this share of the greater's range. */
const LEAST_SHARE = 0.5;

/**
 * @param {string[]} colors
 * @param {number} low
 * @param {number} high
 * @returns {Stop[]}
 */
function spread(colors, low, high) {
  const last = colors.length - 1;
  return colors.map((color, index) => [index === last ? high : low + ((high - low) * index) / last, color]);
}

/**
 * Blue below zero and land colours above it, with a shore between.
 * @param {number} low
 * @param {number} high
 */
function terrain(low, high) {
  if (low >= 0) return spread(LAND, low, high);
  if (high <= 0) return spread(SEA, low, high);
  const [deepest, highest] = [Math.min(low, -high * LEAST_SHARE), Math.max(high, -low * LEAST_SHARE)];
  return [...spread(SEA, deepest, 0), ...spread(LAND, 0, highest)];
}

/**
 * White at zero if the range holds it, else at the range's middle.
 * @param {number} low
 * @param {number} high
 */
function diverging(low, high) {
  const reach = Math.max(-low, high);
  return low < 0 && high > 0 ? spread(DIVERGING, -reach, reach) : spread(DIVERGING, low, high);
}

/** @type {Record<string, (low: number, high: number) => Stop[]>} */
const PALETTES = {
  terrain,
  diverging,
  sequential: (low, high) => spread(SEQUENTIAL, low, high),
  grey: (low, high) => spread(GREY, low, high),
  slope: (low, high) => spread(SLOPE, low, high),
  sigma: (low, high) => spread(UNCERTAINTY, low, high),
  none: (low, high) => spread(PAPER, low, high),
};

/** @param {string} field */
export const isHeight = (field) =>
  /(^|[^a-z])(z|h|dem|dtm|dsm|alt)($|[^a-z])|elev|height|altit|bathy|topo/i.test(field);

/**
 * The palette that was asked for, or else one that suits the field's name.
 * @param {string} asked
 * @param {string} field
 */
export const paletteFor = (asked, field) =>
  Object.hasOwn(PALETTES, asked) ? asked : isHeight(field) ? "terrain" : "sequential";

/**
 * @param {string} palette
 * @param {number[]} range Wider than nothing.
 */
export const stopsOf = (palette, [low, high]) => PALETTES[palette](low, high);
