// The map, flat or in 3-D: MapLibre over the model's tiles.

/** @import { Scene, View, ViewEvents } from "../types.js" */
import { refusal } from "../api/client.js";
import { keyHeaders } from "../api/key.js";
import { complain } from "../notices.js";
import { near } from "../places.js";
import { styleOf } from "./map-style.js";

const TILTED = { pitch: 56, bearing: -20 };
const FLAT = { pitch: 0, bearing: 0 };
const MERCATOR_LIMIT = 85;
/** The margin around a model, as a share of the picture's shorter side. */
const MARGIN = 0.08;
/** A place is shown this many zoom levels closer than the whole model. */
const FOCUS_ZOOM = 3;
/** Perspective enlarges the near half, so a tilted camera aims this share of the model nearer than its middle. */
const NEARER = 0.13;
const DEGREES_A_PIXEL = 0.15;

/** @implements {View} */
export class MapView {
  #map;
  #scene;
  #events;

  /**
   * @param {typeof import("maplibre-gl")} maplibre
   * @param {HTMLElement} container
   * @param {Scene} scene
   * @param {ViewEvents} events
   */
  constructor(maplibre, container, scene, events) {
    this.#scene = scene;
    this.#events = events;
    this.#map = new maplibre.Map({
      container,
      style: styleOf(scene),
      attributionControl: false,
      keyboard: false,
      doubleClickZoom: false,
      fadeDuration: 0,
      maxPitch: 80,
      maxZoom: 24,
      transformRequest: (url) => ({ url, headers: keyHeaders() }),
    });
    // The stage takes the focus and the keys, for this view as for the others.
    this.#map.getCanvas().tabIndex = -1;
    this.#map.on("render", events.moved);
    this.#map.on("dataloading", () => events.busy(true));
    this.#map.on("idle", () => events.busy(false));
    this.#map.on("error", async ({ error }) =>
      complain(error instanceof maplibre.AJAXError ? await refusal(error.status, error.body) : error),
    );
    this.#allowTurning();
    this.#map.jumpTo(this.#overview());
    events.busy(true);
  }

  /** @param {Scene} scene */
  show(scene) {
    const tilting = scene.mode !== this.#scene.mode;
    this.#scene = scene;
    this.#map.setStyle(styleOf(scene));
    // The repaint makes sure that `idle` follows, even if the style is as it was.
    this.#events.busy(true);
    this.#map.triggerRepaint();
    if (!tilting) return;
    this.#allowTurning();
    this.#map.easeTo(this.#attitude());
  }

  #attitude() {
    return this.#scene.mode === "3d" ? TILTED : FLAT;
  }

  #allowTurning() {
    const { dragRotate, touchPitch, touchZoomRotate } = this.#map;
    const turns = this.#scene.mode === "3d";
    for (const handler of [dragRotate, touchPitch]) handler[turns ? "enable" : "disable"]();
    touchZoomRotate[turns ? "enableRotation" : "disableRotation"]();
  }

  #overview() {
    const [west, south, east, north] = this.#scene.box;
    const { clientWidth, clientHeight } = this.#map.getContainer();
    const camera = this.#map.cameraForBounds(
      [west, Math.max(south, -MERCATOR_LIMIT), east, Math.min(north, MERCATOR_LIMIT)],
      { padding: MARGIN * Math.min(clientWidth, clientHeight), bearing: 0, pitch: 0 },
    );
    const nearer = [(west + east) / 2, (south + north) / 2 - NEARER * (north - south)];
    const center = this.#scene.mode === "3d" ? /** @type {[number, number]} */ (nearer) : camera?.center;
    return { ...camera, center, ...this.#attitude() };
  }

  /** @param {number[]} at */
  project([x, y]) {
    const pixel = this.#map.project([near(x, this.#map.getCenter().lng), Math.max(-90, Math.min(y, 90))]);
    return [pixel.x, pixel.y];
  }

  /** @param {number[]} pixel */
  unproject([x, y]) {
    return this.#map.unproject([x, y]).toArray();
  }

  bearing() {
    return this.#map.getBearing();
  }

  /** @param {number[]} by */
  pan([x, y]) {
    this.#map.panBy([x, y], { animate: false });
  }

  /** @param {number[]} by */
  turn([x, y]) {
    if (this.#scene.mode !== "3d") return;
    const pitch = this.#map.getPitch() - y * DEGREES_A_PIXEL;
    this.#map.jumpTo({ bearing: this.bearing() + x * DEGREES_A_PIXEL, pitch });
  }

  /** @param {number} steps */
  zoom(steps) {
    this.#map.zoomTo(this.#map.getZoom() + steps, { duration: 200 });
  }

  /** @param {number[]} at */
  focus([x, y]) {
    const zoom = Math.max(this.#map.getZoom(), (this.#overview().zoom ?? 0) + FOCUS_ZOOM);
    this.#map.easeTo({ center: [x, y], zoom });
  }

  fit() {
    this.#map.easeTo(this.#overview());
  }

  destroy() {
    this.#map.remove();
  }
}
