// A scene as a MapLibre style. It has no base map, and no glyph server: labels use the browser's fonts.

/** @import { ExpressionSpecification, LayerSpecification, StyleSpecification } from "maplibre-gl" */
/** @import { Parameters, Scene } from "../types.js" */
import { modelUrl, paint, surfaceOf } from "../api/queries.js";
import { exact, multiples, roundStep } from "../numbers.js";
import { heightUnit } from "../places.js";
import { BREAKLINES, CONTOUR, FONTS, GROUND, LABEL, OBSERVATION, dotRadius, labelsAll } from "./ink.js";

/** Terrarium holds ±32768 in steps of 1/256. Values are scaled to about this, whatever their size. */
const TERRARIUM_REACH = 16_000;
const TERRARIUM_ZERO = 32_768;
/** The server refuses more levels than this by default. */
const MOST_LEVELS = 1000;

/** @type {ExpressionSpecification} */
const IS_MAJOR = ["to-boolean", ["get", "major"]];

/**
 * @param {Scene} scene
 * @param {string} layer
 * @param {Parameters} parameters
 */
function source(scene, layer, parameters) {
  const bounds = /** @type {[number, number, number, number]} */ (scene.tiles?.bounds);
  return {
    tiles: [modelUrl(scene, `tiles/${layer}/{z}/{x}/{y}`, parameters)],
    bounds,
    maxzoom: scene.tiles?.maxzoom,
  };
}

/**
 * Heights are read as from the model's lowest value. MapLibre takes all around the model to be at zero,
 * and would hide a sea floor beneath that.
 * @param {Scene} scene
 */
function heights(scene) {
  const [low, high] = scene.report.range;
  const factor = roundStep(TERRARIUM_REACH / Math.max(-low, high));
  return {
    ...source(scene, "terrain", { ...surfaceOf(scene), z_factor: factor }),
    tileSize: scene.tiles?.tileSize ?? 256,
    encoding: /** @type {const} */ ("custom"),
    redFactor: 256 / factor,
    greenFactor: 1 / factor,
    blueFactor: 1 / 256 / factor,
    baseShift: TERRARIUM_ZERO / factor + low,
  };
}

/**
 * A level as the rest of the page writes it.
 * @param {Scene} scene
 * @returns {ExpressionSpecification}
 */
function levelText({ report, interval }) {
  const [low, high] = report.range;
  const levels =
    (high - low) / interval > MOST_LEVELS ? [] : multiples([low - interval, high + interval], interval);
  /** @type {ExpressionSpecification} */
  const plain = ["to-string", ["get", "level"]];
  const names = Object.fromEntries(levels.map((level) => [level, exact(level)]));
  return ["string", ["get", plain, ["literal", names]], plain];
}

/**
 * @param {Scene} scene
 * @returns {LayerSpecification[]}
 */
function contourLayers(scene) {
  const from = { source: "contours", "source-layer": "contours" };
  const { color, major, minor } = CONTOUR;
  return [
    {
      id: "contours",
      type: "line",
      ...from,
      layout: { "line-join": "round" },
      paint: {
        "line-color": color,
        "line-width": ["case", IS_MAJOR, major.width, minor.width],
        "line-opacity": ["case", IS_MAJOR, major.opacity, minor.opacity],
      },
    },
    {
      id: "labels",
      type: "symbol",
      ...from,
      filter: labelsAll(scene) || IS_MAJOR,
      layout: {
        "symbol-placement": "line",
        // Most places are too winding, so many are tried, and the padding thins those that remain.
        "symbol-spacing": LABEL.spacing / 4,
        "symbol-sort-key": ["case", IS_MAJOR, 0, 1],
        "text-field": levelText(scene),
        "text-font": FONTS,
        "text-size": LABEL.size,
        // MapLibre sums the turns at every vertex, and these lines have one in each pixel.
        "text-max-angle": 80,
        "text-padding": 34,
        "text-pitch-alignment": "viewport",
      },
      paint: { "text-color": LABEL.color, "text-halo-color": LABEL.halo, "text-halo-width": 1.4 },
    },
  ];
}

/** @returns {LayerSpecification[]} */
const breaklineLayers = () =>
  Object.entries(BREAKLINES).map(([kind, { color, width }]) => ({
    id: `given ${kind}`,
    type: "line",
    source: "breaklines",
    filter: ["==", ["get", "kind"], kind],
    layout: { "line-join": "round" },
    paint: { "line-color": color, "line-width": width },
  }));

/**
 * @param {Scene} scene
 * @returns {StyleSpecification}
 */
export function styleOf(scene) {
  const { settings, interval, observations, mode, exaggeration } = scene;
  const coordinates = observations.map((observation) => observation.slice(0, 2));
  const radius = dotRadius(observations.length);
  /** @type {StyleSpecification} */
  const style = {
    version: 8,
    sources: {
      color: {
        type: "raster",
        ...source(scene, "color", paint(scene)),
        tileSize: scene.tiles?.tileSize ?? 256,
      },
      contours: { type: "vector", ...source(scene, "contours", { ...surfaceOf(scene), interval }) },
      breaklines: {
        type: "geojson",
        data: { type: "FeatureCollection", features: scene.breaklines },
        maxzoom: 22,
      },
      observations: { type: "geojson", data: { type: "MultiPoint", coordinates }, buffer: 8 },
    },
    layers: [
      // In 3-D this hides the skirts that hang under the tiles to close their seams.
      { id: "ground", type: "background", paint: { "background-color": GROUND } },
      { id: "color", type: "raster", source: "color", paint: { "raster-fade-duration": 0 } },
      ...(settings.contours ? contourLayers(scene) : []),
      ...(settings.lines ? breaklineLayers() : []),
      {
        id: "observations",
        type: "circle",
        source: "observations",
        paint: { "circle-radius": radius, "circle-color": OBSERVATION, "circle-opacity": 0.75 },
      },
    ],
  };
  if (mode === "3d") {
    // A source cannot be replaced while the terrain stands on it, so each field's has a name of its own.
    const name = `heights of ${scene.field} less ${scene.minus?.name}`;
    style.sources[name] = { type: "raster-dem", ...heights(scene) };
    style.terrain = { source: name, exaggeration: exaggeration * heightUnit(scene.model) };
  }
  return style;
}
