// Fetches what a subject needs before it can be drawn, and chooses scales that suit it.

/** @import { Breakline, Dataset, Parameters, Residual, Scene, Subject, Warning } from "./types.js" */
import { address, getJson, list, send } from "./api/client.js";
import { parseObservations } from "./api/observations.js";
import { modelUrl, surfaceOf } from "./api/queries.js";
import { roundStep } from "./numbers.js";
import { isHeight, paletteFor, stopsOf } from "./palettes.js";
import { boxOf, heightUnit, isGeographic, unitLengths } from "./places.js";
import { intervalFor, positive } from "./subject.js";

/** Enough places for a percentile, and few enough to leave most tiles of a huge raster unread. */
const SAMPLE_SIZE = [24, 24];
/** A difference has no stated range, and a change may be small on a large site. */
const DIFFERENCE_SIZE = [160, 160];
/** More dots than this only hide the map. */
const MOST_OBSERVATIONS = 100_000;
const WORST_RESIDUALS = 10;
/** Shading reads best when the steeper tenth of the ground begins at this rise over run. */
const SHADED_GRADIENT = 0.5;
/** In 3-D, the range of values stands this high against the model's width. */
const HEIGHT_TO_WIDTH = 0.1;

/** Answers about one version of one model, and of any that is taken from it. */
const remembered = { id: "", answers: /** @type {Map<string, Promise<any>>} */ (new Map()) };

/**
 * @template T
 * @param {Subject} subject
 * @param {string} url
 * @param {(url: string) => Promise<T>} load
 * @returns {Promise<T>}
 */
function once({ model, minus }, url, load) {
  const id = String([model.id, minus?.id]);
  if (remembered.id !== id) Object.assign(remembered, { id, answers: new Map() });
  const { answers } = remembered;
  const answer = answers.get(url) ?? load(url);
  answers.set(url, answer);
  answer.catch(() => answers.delete(url));
  return answer;
}

/**
 * The value that `share` of a quantity's values lie below; 0 if it has none.
 * @param {Subject} subject
 * @param {Parameters} quantity
 * @param {number} share
 */
async function percentile(subject, quantity, share) {
  const url = modelUrl(subject, "grid", { ...surfaceOf(subject), ...quantity, size: SAMPLE_SIZE });
  /** @type {{values: (number | null)[][]}} */
  const grid = await once(subject, url, getJson);
  const values = grid.values.flat().filter((value) => value !== null);
  return values.sort((a, b) => a - b)[Math.floor(share * (values.length - 1))] ?? 0;
}

/** @param {Subject} subject */
async function scaleOf(subject) {
  const { quantity, report, mode } = subject;
  const derived = mode !== "plot" && (quantity === "slope" || quantity === "sigma");
  const [low, high] = derived ? [0, await percentile(subject, { of: quantity }, 0.98)] : report.range;
  return high > low ? [low, high] : [low, low + Math.max(1, Math.abs(low))];
}

/** @param {Subject} subject */
async function reliefOf(subject) {
  if (subject.mode === "plot" || !subject.settings.shade) return 1;
  const slope = await percentile(subject, { of: "slope", z_factor: 1 }, 0.9);
  return roundStep(SHADED_GRADIENT / Math.tan((slope * Math.PI) / 180));
}

/**
 * @param {Subject} subject
 * @param {number[]} box
 */
function exaggerationOf({ model, settings, field, report }, [west, south, east, north]) {
  const [across, up] = unitLengths(true, (south + north) / 2);
  const width = Math.max((east - west) * across, (north - south) * up);
  const suited = roundStep(
    (HEIGHT_TO_WIDTH * width) / ((report.range[1] - report.range[0]) * heightUnit(model)),
  );
  return positive(settings.exaggeration) ?? (isHeight(field) ? Math.max(suited, 1) : suited);
}

/**
 * The model's dataset, unless it has been deleted.
 * @param {Subject} subject
 * @returns {Promise<Dataset | undefined>}
 */
async function datasetOf(subject) {
  /** @type {Dataset[]} */
  const datasets = await once(subject, "datasets", list);
  return datasets.find(({ name }) => name === subject.model.dataset);
}

/** @param {Subject} subject */
async function observationsOf(subject) {
  const { model, field, crs, settings } = subject;
  if (!settings.observations || (await datasetOf(subject))?.kind !== "points") return [];
  const url = address(`v1/datasets/${model.dataset}/points`, {
    format: "csv",
    sample: MOST_OBSERVATIONS,
    crs,
  });
  const load = async () => parseObservations(await (await send(url)).text(), model.dimensions, field);
  return once(subject, `${url}#${field}`, load);
}

/**
 * @param {Subject} subject
 * @returns {Promise<Residual[]>}
 */
async function residualsOf(subject) {
  const { field, crs, settings, report } = subject;
  if (!settings.residuals || subject.minus || !report.validation) return [];
  return (
    await once(subject, modelUrl(subject, "residuals", { field, crs, limit: WORST_RESIDUALS }), getJson)
  ).items;
}

/**
 * A difference has a range of its own, which is taken to be as wide on both sides of zero.
 * @param {Subject} subject
 * @returns {Promise<Breakline[]>}
 */
async function breaklinesOf(subject) {
  if (!["triangles", "mesh-spline"].includes(subject.report.method.type)) return [];
  const url = modelUrl(subject, "breaklines", { geojson_crs: subject.crs ?? "native" });
  return (await once(subject, url, getJson)).features;
}

/**
 * @param {Subject} subject
 * @returns {Promise<Subject & {warnings: Warning[]}>}
 */
async function withDifference(subject) {
  if (!subject.minus) return { ...subject, warnings: [] };
  const url = modelUrl(subject, "grid", { ...surfaceOf(subject), size: DIFFERENCE_SIZE });
  /** @type {{values: (number | null)[][], warnings?: Warning[]}} */
  const { values, warnings = [] } = await once(subject, url, getJson);
  const sizes = values.flat().flatMap((value) => (value === null ? [] : [Math.abs(value)]));
  const most = sizes.reduce((a, b) => Math.max(a, b), 0) || 1;
  const apart = {
    code: "no-ground",
    message: `${subject.minus.name} has no ground in common with this model`,
  };
  return {
    ...subject,
    report: { ...subject.report, range: [-most, most] },
    interval: intervalFor(subject.settings, [-most, most]),
    warnings: sizes.length ? warnings : [...warnings, apart],
  };
}

/**
 * @param {Subject} chosen
 * @returns {Promise<Scene>}
 */
export async function sceneOf(chosen) {
  const subject = await withDifference(chosen);
  const { model, mode, quantity, settings, field } = subject;
  const mapped = mode === "map" || mode === "3d";
  const [scale, relief, dataset, observations, residuals, breaklines, tiles] = await Promise.all([
    scaleOf(subject),
    reliefOf(subject),
    datasetOf(subject),
    observationsOf(subject),
    residualsOf(subject),
    breaklinesOf(subject),
    mapped ? once(subject, modelUrl(subject, "tiles/color.json"), getJson) : undefined,
  ]);
  const box = boxOf(mapped && !isGeographic(model) ? tiles.bounds : model.data_extent);
  const palette = paletteFor(settings.palette || (subject.minus ? "diverging" : ""), field);
  const stops = stopsOf(quantity === "value" ? palette : quantity, scale);
  const exaggeration = exaggerationOf(subject, box);
  return {
    ...subject,
    box,
    scale,
    palette,
    stops,
    relief,
    exaggeration,
    dataset,
    observations,
    residuals,
    breaklines,
    tiles,
  };
}
