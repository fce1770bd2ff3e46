// The outline: a polygon that the user draws, and the cut and fill within it.

/** @import { DrawingTool, Scene, Volume } from "../types.js" */
import { send, superseding } from "../api/client.js";
import { volumeRequest } from "../api/queries.js";
import { byId, find, showFacts, showWarnings } from "../dom.js";
import { complain } from "../notices.js";
import { significant } from "../numbers.js";

const DIGITS = 5;
const LEAST_CORNERS = 3;

/**
 * Fires `marks` when it needs drawing on the view again.
 * @implements {DrawingTool}
 */
export class Outline extends EventTarget {
  drawing = false;
  /** @type {number[][]} */
  corners = [];
  /** @type {Scene | undefined} */
  #scene;
  #latest = superseding();
  #base = find("volume-base", HTMLInputElement);

  constructor() {
    super();
    byId("volume-close").onclick = () => this.clear();
    byId("outlining-done").onclick = () => this.finish();
    this.#base.onchange = () => this.#refresh();
  }

  /** @param {Scene} scene */
  show(scene) {
    const { model, field } = scene;
    if (this.#scene?.model.id !== model.id || this.#scene.field !== field)
      this.#base.value = String(Number((model.field_reports?.[field] ?? model).range[0].toPrecision(DIGITS)));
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
    this.#refresh();
  }

  finish() {
    if (this.corners.length < LEAST_CORNERS) return this.clear();
    this.#setDrawing(false);
    this.#refresh();
  }

  clear() {
    this.corners = [];
    byId("volume").hidden = true;
    this.#setDrawing(false);
    this.#refresh();
  }

  /** @param {boolean} drawing */
  #setDrawing(drawing) {
    this.drawing = drawing;
    byId("measure").ariaPressed = String(drawing);
    byId("outlining").hidden = !drawing;
    byId("view").classList.toggle("drawing", drawing);
  }

  /** The card would cover the picture, so it waits until the polygon is whole. */
  async #refresh() {
    const [scene, signal] = [this.#scene, this.#latest()];
    this.dispatchEvent(new Event("marks"));
    if (!scene || this.drawing || this.corners.length < LEAST_CORNERS) return;
    const { url, body } = volumeRequest(scene, this.corners, this.#base.valueAsNumber || 0);
    /** @type {Volume | undefined} */
    const volume = await send(url, { method: "POST", body, signal }, "read")
      .then((response) => response.json())
      .catch(complain);
    if (!volume || signal.aborted) return;
    const base = scene.minus?.name ?? "the level";
    showFacts(byId("volume-facts"), [
      [`Above ${base}`, significant(volume.above, DIGITS)],
      [`Below ${base}`, significant(volume.below, DIGITS)],
      ["Net", `${significant(volume.net, DIGITS)} ± ${significant(volume.error, 1)}`],
      ["Area", significant(volume.area, DIGITS)],
    ]);
    showWarnings(byId("volume-warnings"), volume.warnings);
    byId("volume").hidden = false;
  }
}
