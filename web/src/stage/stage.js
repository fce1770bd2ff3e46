// The stage: keeps the right view of a scene, and draws over it what all views have in common.

/** @import { Scene, View } from "../types.js" */
import { blank, byId, find } from "../dom.js";
import { drawGrid, pixelSize, showScaleAndNorth } from "./furniture.js";
import { followInput } from "./input.js";
import { showLegend } from "./legend.js";
import { MapView } from "./map.js";
import { loadMapLibre } from "./maplibre.js";
import { drawOutline, drawProfile, drawResiduals } from "./marks.js";
import { Outline } from "./outline.js";
import { PlanView } from "./plan.js";
import { showPlot, wholeLine } from "./plot.js";
import { Profile } from "./profile.js";
import { hideReadout, readAt } from "./readout.js";

/** @type {{view: View, scene: Scene} | undefined} */
let shown;
const profile = new Profile();
const outline = new Outline();
/** What the stage is waiting for. */
const waiting = new Set();

for (const tool of [profile, outline]) tool.addEventListener("marks", drawOver);
followInput(
  () => shown?.view,
  { draw: profile, measure: outline },
  (pixel) =>
    shown && readAt(shown.scene, shown.view.unproject(pixel), pixelSize(shown.view, shown.scene).units),
);

function drawOver() {
  if (!shown) return;
  const { view, scene } = shown;
  const pen = blank(find("marks", HTMLCanvasElement));
  if (scene.mode !== "3d") drawGrid(pen, view, scene);
  drawOutline(pen, view, outline.corners);
  drawProfile(pen, view, profile);
  drawResiduals(pen, view, scene.residuals);
  showScaleAndNorth(view, scene);
}

/**
 * @param {"scene" | "view"} what
 * @param {boolean} busy
 */
export function setBusy(what, busy) {
  waiting[busy ? "add" : "delete"](what);
  byId("stage").ariaBusy = String(waiting.size > 0);
}

export function clearStage() {
  shown?.view.destroy();
  shown = undefined;
  profile.clear();
  outline.clear();
  hideReadout();
  setBusy("view", false);
}

/**
 * @param {Scene} scene
 * @param {AbortSignal} signal
 */
export async function showScene(scene, signal) {
  const maplibre = scene.tiles && (await loadMapLibre());
  signal.throwIfAborted();
  const kept = shown?.scene.model.id === scene.model.id && !shown.scene.tiles === !scene.tiles;
  if (!kept) clearStage();
  byId("plot").hidden = scene.mode !== "plot";
  byId("picture").hidden = scene.mode === "plot";
  if (scene.mode === "plot") return showPlot(scene, signal);

  const events = { moved: drawOver, busy: (/** @type {boolean} */ busy) => setBusy("view", busy) };
  const host = byId("surface");
  shown?.view.show(scene);
  const view =
    shown?.view ??
    (maplibre ? new MapView(maplibre, host, scene, events) : new PlanView(host, scene, events));
  shown = { view, scene };
  showLegend(scene);
  profile.show(scene);
  outline.show(scene);
}

/** @param {number[]} at */
export const focusOn = (at) => shown?.view.focus(at);

/**
 * The path that a profile is drawn along, if there is one.
 * @param {Scene} scene
 */
export const pathOf = (scene) => (scene.mode === "plot" ? wholeLine(scene) : profile.corners);

/** @param {() => void} listener */
export const onPathChange = (listener) => profile.addEventListener("path", listener);
