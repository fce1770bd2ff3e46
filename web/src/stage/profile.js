// The profile: a path that the user draws, and the chart of the surface along it.

/** @import { Line, Scene } from "../types.js" */
import { getJson, superseding } from "../api/client.js";
import { lineUrl } from "../api/queries.js";
import { byId } from "../dom.js";
import { complain } from "../notices.js";
import { inRange, metres, significant } from "../numbers.js";
import { isGeographic } from "../places.js";
import { mountChart } from "./chart.js";
import { valueText } from "./readout.js";

const SAMPLES = 400;
/** From this many metres on, the chart counts kilometres. */
const LONG = 3000;

/** Fires `path` when its corners may have changed, and `marks` when it needs drawing on the view again. */
export class Profile extends EventTarget {
  drawing = false;
  /** @type {number[][]} */
  corners = [];
  /** @type {number[] | undefined} The place that the chart's cursor is on. */
  cursor;
  /** @type {Line | undefined} */
  #line;
  /** @type {Scene | undefined} */
  #scene;
  #latest = superseding();
  #draw = mountChart(byId("profile-chart"), (index) => this.#point(index));

  constructor() {
    super();
    byId("profile-close").onclick = () => this.clear();
    byId("drawing-done").onclick = () => this.finish();
  }

  /** The path as it lies on the ground, once that is known. */
  get course() {
    return this.#line?.points ?? this.corners;
  }

  /** @param {Scene} scene */
  show(scene) {
    this.#scene = scene;
    this.#refresh();
  }

  toggle() {
    if (this.drawing) return this.finish();
    this.clear();
    this.#setDrawing(true);
  }

  /** @param {number[]} at */
  add(at) {
    this.corners.push(at);
    this.#line = undefined;
    this.#refresh();
  }

  finish() {
    if (this.corners.length < 2) this.clear();
    else this.#setDrawing(false);
  }

  clear() {
    this.corners = [];
    this.#line = this.cursor = undefined;
    byId("profile").hidden = true;
    this.#setDrawing(false);
    this.#refresh();
  }

  /** @param {boolean} drawing */
  #setDrawing(drawing) {
    this.drawing = drawing;
    byId("draw").ariaPressed = String(drawing);
    byId("drawing").hidden = !drawing;
    byId("view").classList.toggle("drawing", drawing);
  }

  async #refresh() {
    const [scene, signal] = [this.#scene, this.#latest()];
    for (const type of ["path", "marks"]) this.dispatchEvent(new Event(type));
    if (!scene || this.corners.length < 2) return;
    /** @type {Line | undefined} */
    const line = await getJson(lineUrl(scene, this.corners, { samples: SAMPLES }), signal).catch(complain);
    if (!line) return;
    this.#line = line;
    byId("profile").hidden = false;
    byId("profile-band").hidden = !line.sigma;
    const metric = isGeographic(scene.model);
    const [unit, name] = !metric ? [1, ""] : line.length < LONG ? [1, ", m"] : [1000, ", km"];
    const x = line.distance.map((distance) => distance / unit);
    this.#draw({
      x,
      y: line.values,
      sigma: line.sigma,
      xLabel: `Distance from A${name}`,
      yLabel: scene.field,
    });
    this.#point(undefined);
  }

  /** @param {number | undefined} index */
  #point(index) {
    const [line, scene] = [this.#line, this.#scene];
    if (!line || !scene) return;
    const { range } = scene.report;
    const length = (/** @type {number} */ value) =>
      isGeographic(scene.model) ? metres(value) : significant(value, 4);
    const values = line.values.filter((value) => value !== null);
    const [low, high] = [Math.min(...values), Math.max(...values)].map((value) => inRange(value, range));
    byId("profile-value").textContent =
      index === undefined
        ? `${length(line.length)} long, ${values.length ? `from ${low} to ${high}` : "wholly outside the model"}`
        : `${valueText(line.values[index], line.sigma?.[index], range)} at ${length(line.distance[index])}`;
    this.cursor = index === undefined ? undefined : line.points[index];
    this.dispatchEvent(new Event("marks"));
  }
}
