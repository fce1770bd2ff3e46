// What can be taken away from a scene: files, and addresses for other clients.

/** @import { Scene } from "../types.js" */
import { address } from "../api/client.js";
import { lineUrl, modelUrl, paint, pointUrl, surfaceOf } from "../api/queries.js";

/** @typedef {{label: string, url: string, file?: string}} Result One with no file is for a client. */

/**
 * @param {Scene} scene
 * @param {number[][]} path Of the profile.
 * @returns {Result[]}
 */
function files(scene, path) {
  const { model, interval, report, box, mode } = scene;
  const [part, name] = [surfaceOf(scene), model.name];
  /** @type {(label: string, ending: string, url: string) => Result} */
  const file = (label, ending, url) => ({ label, url, file: name + ending });
  const grid = (/** @type {string} */ format, parameters = {}) =>
    modelUrl(scene, "grid", { ...part, format, ...parameters });
  const surface = () => [
    file("Contours (GeoJSON)", "-contours.geojson", modelUrl(scene, "contours", { ...part, interval })),
    file("Filled bands (GeoJSON)", "-bands.geojson", modelUrl(scene, "bands", { ...part, interval })),
    file("Grid (GeoTIFF)", ".tif", grid("geotiff")),
    file("Grid (ESRI ASCII)", ".asc", grid("asc")),
    file("Grid (CSV)", "-grid.csv", grid("csv")),
    file("Surface (LandXML)", ".xml", modelUrl(scene, "mesh", { ...part, format: "landxml" })),
    file("Surface (OBJ)", ".obj", modelUrl(scene, "mesh", { ...part, format: "obj" })),
    file("Picture (PNG)", ".png", grid("png", paint(scene))),
    file(
      "Value at the centre (JSON)",
      "-point.json",
      pointUrl(scene, [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2]),
    ),
  ];
  const line = mode === "plot" ? "Curve (CSV)" : "Profile (CSV)";
  return [
    mode !== "plot" && surface(),
    path.length > 1 && file(line, "-profile.csv", lineUrl(scene, path, { format: "csv" })),
    mode !== "plot" &&
      report.validation &&
      file("Uncertainty (GeoTIFF)", "-sigma.tif", grid("geotiff", { of: "sigma" })),
    report.validation &&
      file("Worst residuals (JSON)", "-residuals.json", modelUrl(scene, "residuals", { field: part.field })),
    file("Whole model", ".isoquilt", modelUrl(scene, "export")),
  ].flatMap((offered) => offered || []);
}

/**
 * @param {Scene} scene
 * @returns {Result[]}
 */
function clients(scene) {
  const { model, interval } = scene;
  if (!model.crs || model.dimensions !== 2) return [];
  const part = surfaceOf(scene);
  const tiles = (/** @type {string} */ route, parameters = {}) =>
    modelUrl(scene, `tiles/${route}`, { ...part, ...parameters });
  return [
    { label: "Colour tiles (XYZ: QGIS, Leaflet)", url: tiles("color/{z}/{x}/{y}", paint(scene)) },
    { label: "Contour tiles (vector XYZ: QGIS)", url: tiles("contours/{z}/{x}/{y}", { interval }) },
    { label: "Contour tiles (TileJSON: MapLibre)", url: tiles("contours.json", { interval }) },
    { label: "Terrain tiles (TileJSON: MapLibre)", url: tiles("terrain.json") },
    { label: "OGC API Features (QGIS, GDAL)", url: address("ogc") },
    { label: "Open Topo Data", url: address(`opentopodata/v1/${model.name}`) },
  ];
}

/**
 * @param {Scene} scene
 * @param {number[][]} path Of the profile.
 */
export const resultsOf = (scene, path) => [...files(scene, path), ...clients(scene)];
