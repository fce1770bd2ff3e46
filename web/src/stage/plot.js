// The plot of a 1-D model.

/** @import { Line, Scene } from "../types.js" */
import { getJson } from "../api/client.js";
import { lineUrl } from "../api/queries.js";
import { byId } from "../dom.js";
import { inRange } from "../numbers.js";
import { mountChart } from "./chart.js";
import { valueText } from "./readout.js";

const SAMPLES = 1500;

/** @type {{scene: Scene, line: Line} | undefined} */
let shown;

const draw = mountChart(byId("plot-chart"), (index) => {
  if (!shown || index === undefined) return byId("plot-value").replaceChildren();
  const { line, scene } = shown;
  const value = valueText(line.values[index], line.sigma?.[index], scene.report.range);
  byId("plot-value").textContent = `${value} at ${inRange(line.points[index][0], scene.model.data_extent)}`;
});

/**
 * The path from one end of a 1-D model's data to the other.
 * @param {Scene} scene
 */
export const wholeLine = ({ model }) => model.data_extent.map((end) => [end]);

/**
 * @param {Scene} scene
 * @param {AbortSignal} signal
 */
export async function showPlot(scene, signal) {
  /** @type {Line} */
  const line = await getJson(lineUrl(scene, wholeLine(scene), { samples: SAMPLES }), signal);
  shown = { scene, line };
  byId("plot-band").hidden = !line.sigma;
  draw({
    x: line.points.map(([x]) => x),
    y: line.values,
    sigma: line.sigma,
    dots: scene.observations,
    pins: scene.residuals.map(({ at, observed }) => [at[0], observed]),
    xLabel: scene.model.coords[0],
    yLabel: scene.field,
  });
}
