// The addresses and parameters of queries about what is on show.

/** @import { Parameters, Scene, Subject } from "../types.js" */
import { clean } from "../numbers.js";
import { near } from "../places.js";
import { address } from "./client.js";

/** How much of the hillshade is mixed into the colours. */
const SHADE = 0.55;

/**
 * @param {Subject} subject
 * @param {string} route
 * @param {Parameters} [parameters]
 */
export const modelUrl = ({ model }, route, parameters) =>
  address(`v1/models/${model.name}/${route}`, parameters);

/**
 * Picks the 2-D surface that is on show: a field, a slice, and any model that is taken away.
 * @param {Subject} subject
 */
export const surfaceOf = ({ model, field, fix, minus }) => ({
  field: model.fields.length > 1 ? field : undefined,
  fix,
  minus: minus?.name,
});

/**
 * How the server is to paint it.
 * @param {Scene} scene
 * @returns {Parameters}
 */
export function paint(scene) {
  const { quantity, stops, settings, relief } = scene;
  return {
    ...surfaceOf(scene),
    of: quantity === "slope" || quantity === "sigma" ? quantity : undefined,
    stops: stops.map(([value, color]) => `${clean(value)}:${color}`),
    // `z_factor` would steepen the slopes that are coloured too, and they show the relief as they are.
    ...(settings.shade && quantity !== "slope" && { shade: SHADE, z_factor: relief }),
  };
}

/**
 * A place in the view, as the model takes it.
 * @param {Subject} subject
 * @param {number[]} at
 */
const inModel = ({ geographic, fix }, [x, ...others]) =>
  // Rounding could put the ends of a 1-D model outside it.
  others.length ? [geographic ? near(x) : x, ...others, ...fix].map(clean) : [x];

/** @param {Subject} subject */
const withSigma = (subject) => ({
  crs: subject.crs,
  field: surfaceOf(subject).field,
  minus: subject.minus?.name,
  with: subject.report.validation ? "sigma" : undefined,
});

/**
 * @param {Subject} subject
 * @param {number[]} at
 * @param {string[]} extras
 */
export function pointUrl(subject, at, extras = []) {
  const usual = withSigma(subject);
  const wanted = usual.with ? [usual.with, ...extras] : extras;
  return modelUrl(subject, "point", { at: inModel(subject, at), ...usual, with: wanted });
}

/**
 * @param {Subject} subject
 * @param {number[][]} path
 * @param {Parameters} parameters
 */
export function lineUrl(subject, path, parameters) {
  const places = path.map((at) => inModel(subject, at)).join("|");
  return modelUrl(subject, "line", { path: places, ...withSigma(subject), ...parameters });
}

/**
 * The request for the volumes within a polygon: from the model that is taken away, or else from a level.
 * @param {Subject} subject
 * @param {number[][]} corners In the view's coordinates.
 * @param {number} level
 */
export function volumeRequest(subject, corners, level) {
  const { minus, ...surface } = surfaceOf(subject);
  const base = minus ? { base_model: minus } : { base: level };
  const ground = subject.model.crs ? "true" : undefined;
  const url = modelUrl(subject, "volume", {
    ...surface,
    ...base,
    ground,
    geojson_crs: subject.crs ?? "native",
  });
  const ring = [...corners, corners[0]].map((at) => inModel(subject, at).slice(0, 2));
  return { url, body: JSON.stringify({ type: "Polygon", coordinates: [ring] }) };
}
