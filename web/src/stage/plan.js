// The plan: a model in its own coordinates, on a plain canvas. It needs neither a CRS nor MapLibre.

/** @import { Scene, View, ViewEvents } from "../types.js" */
/** @import { Sheet } from "./plan-drawing.js" */
import { getJson, send, superseding } from "../api/client.js";
import { modelUrl, paint, surfaceOf } from "../api/queries.js";
import { blank, html } from "../dom.js";
import { complain } from "../notices.js";
import { boxOf, near, unitLengths } from "../places.js";
import { Camera } from "./camera.js";
import { followGestures } from "./gestures.js";
import { drawBreaklines, drawObservations, drawSheet } from "./plan-drawing.js";

/** The old picture is stretched while the view moves, and a new one fetched once it has rested this long. */
const SETTLE_MILLISECONDS = 120;
/** Contours are found on a grid with cells of this many pixels. */
const CONTOUR_CELL = 3;
/** The least and the most magnification against the whole model. */
const ZOOM_RANGE = [1 / 8, 2 ** 16];
const FOCUS_ZOOM = 8;

/** @implements {View} */
export class PlanView {
  #canvas = html("canvas");
  #resizing = new ResizeObserver(() => this.#moved());
  #latest = superseding();
  #camera;
  #scene;
  #events;
  /** @type {Sheet | undefined} */
  #sheet;
  #frame = 0;
  #timer = 0;

  /**
   * @param {HTMLElement} container
   * @param {Scene} scene
   * @param {ViewEvents} events
   */
  constructor(container, scene, events) {
    this.#scene = scene;
    this.#events = events;
    const [across, up] = unitLengths(scene.geographic, (scene.box[1] + scene.box[3]) / 2);
    this.#camera = new Camera(across / up);
    container.append(this.#canvas);
    followGestures(
      this.#canvas,
      (by) => this.pan(by),
      (factor, pixel) => this.#magnify(factor, pixel),
    );
    this.#resizing.observe(this.#canvas);
    this.#measure();
    this.fit();
  }

  /** @param {Scene} scene */
  show(scene) {
    this.#scene = scene;
    this.#moved();
  }

  #measure() {
    this.#camera.size = [this.#canvas.clientWidth, this.#canvas.clientHeight];
  }

  #moved() {
    this.#measure();
    this.#redraw();
    this.#events.busy(true);
    const signal = this.#latest();
    clearTimeout(this.#timer);
    this.#timer = window.setTimeout(() => this.#refresh(signal), SETTLE_MILLISECONDS);
  }

  /** @param {AbortSignal} signal */
  async #refresh(signal) {
    const fetched = await this.#fetchSheet(signal).catch(complain);
    if (signal.aborted) return;
    this.#sheet = fetched ?? undefined;
    this.#draw();
    this.#events.busy(false);
  }

  /** @param {AbortSignal} signal */
  async #fetchSheet(signal) {
    const scene = this.#scene;
    const visible = this.#camera.visible(boxOf(scene.model.extent));
    if (!visible) return undefined;
    const { box, size } = visible;
    const bbox = box.map((edge, index) =>
      scene.geographic && index % 2 === 0 && edge > 180 ? edge - 360 : edge,
    );
    const cells = (/** @type {number} */ pixels) =>
      size.map((side) => Math.max(2, Math.round(side / pixels)));
    const painted = modelUrl(scene, "grid", { bbox, size: cells(1), format: "png", ...paint(scene) });
    const { interval, settings } = scene;
    const lines = { ...surfaceOf(scene), bbox, size: cells(CONTOUR_CELL), interval, geojson_crs: "native" };
    const [picture, contours] = await Promise.all([
      send(painted, { signal }).then(async (response) => createImageBitmap(await response.blob())),
      settings.contours ? getJson(modelUrl(scene, "contours", lines), signal).catch(complain) : undefined,
    ]);
    return { box, picture, contours: contours?.features ?? [] };
  }

  #redraw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    const [pen, project] = [blank(this.#canvas), this.project.bind(this)];
    if (this.#sheet) drawSheet(pen, this.#scene, this.#sheet, (at) => this.#camera.project(at), project);
    drawBreaklines(pen, this.#scene, project);
    drawObservations(pen, this.#scene, project);
    this.#events.moved();
  }

  /** @param {number[]} at */
  #unwrapped([x, y]) {
    const { geographic, box } = this.#scene;
    return [geographic && (x < box[0] || x > box[2]) ? near(x, (box[0] + box[2]) / 2) : x, y];
  }

  /**
   * @param {number} factor
   * @param {number[]} pixel
   */
  #magnify(factor, pixel) {
    const [least, most] = ZOOM_RANGE.map((zoom) => zoom * this.#camera.scaleFor(this.#scene.box));
    this.#camera.rescale(Math.min(most, Math.max(least, this.#camera.scale * factor)), pixel);
    this.#moved();
  }

  /** @param {number[]} at */
  project(at) {
    return this.#camera.project(this.#unwrapped(at));
  }

  /** @param {number[]} pixel */
  unproject(pixel) {
    return this.#camera.unproject(pixel);
  }

  bearing() {
    return 0;
  }

  /** @param {number[]} by */
  pan(by) {
    this.#camera.pan(by);
    this.#moved();
  }

  /** @param {number} steps */
  zoom(steps) {
    this.#magnify(2 ** steps, this.#camera.project(this.#camera.centre));
  }

  /** @param {number[]} at */
  focus(at) {
    const camera = this.#camera;
    camera.centre = this.#unwrapped(at);
    camera.scale = Math.max(camera.scale, FOCUS_ZOOM * camera.scaleFor(this.#scene.box));
    this.#moved();
  }

  fit() {
    this.#camera.fit(this.#scene.box);
    this.#moved();
  }

  destroy() {
    this.#latest();
    clearTimeout(this.#timer);
    cancelAnimationFrame(this.#frame);
    this.#resizing.disconnect();
    this.#canvas.remove();
  }
}
