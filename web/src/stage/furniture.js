// What a drawing has besides its subject: grid crosses with their coordinates, a scale bar, a north arrow.

/** @import { Scene, View } from "../types.js" */
import { byId, find } from "../dom.js";
import { exact, metres, multiples, roundStep } from "../numbers.js";
import { degrees, unitLengths } from "../places.js";
import { FONT, haloed, trace } from "./ink.js";

/** All in pixels. */
const GRID_SPACING = 190;
const TICK = 6;
const SCALE_BAR = 90;
/** Labels keep this far from the corners, where the controls are. */
const CORNER = 70;
const GRID_COLOR = "#4d5a66";

/**
 * For a view that is flat and has north up.
 * @param {CanvasRenderingContext2D} pen
 * @param {View} view
 * @param {Scene} scene
 */
export function drawGrid(pen, view, { geographic }) {
  const size = [pen.canvas.clientWidth, pen.canvas.clientHeight];
  const [[west, north], [east, south]] = [view.unproject([0, 0]), view.unproject(size)];
  const step = roundStep(((east - west) * GRID_SPACING) / size[0]);
  const ranges = [[west, east], geographic ? [Math.max(south, -90), Math.min(north, 90)] : [south, north]];
  const [columns, rows] = ranges.map((range, axis) =>
    multiples(range, step).map((value) => ({
      pixel: axis ? view.project([west, value])[1] : (size[0] * (value - west)) / (east - west),
      text: geographic ? degrees(value, axis) : exact(value),
    })),
  );

  pen.beginPath();
  const dash = (/** @type {number[]} */ [x, y], /** @type {number[]} */ [dx, dy]) =>
    trace(
      pen,
      [-1, 1].map((side) => [Math.round(x) + 0.5 + side * dx, Math.round(y) + 0.5 + side * dy]),
    );
  const [xs, ys] = [columns, rows].map((lines) => lines.map(({ pixel }) => pixel));
  for (const x of xs) for (const y of [0, ...ys, size[1]]) dash([x, y], [0, TICK]);
  for (const y of ys) for (const x of [0, ...xs, size[0]]) dash([x, y], [TICK, 0]);
  Object.assign(pen, { strokeStyle: GRID_COLOR, lineWidth: 1, globalAlpha: 0.45 });
  pen.stroke();

  Object.assign(pen, { globalAlpha: 1, font: `10px ${FONT}`, textAlign: "center", textBaseline: "top" });
  for (const [axis, lines] of [columns, rows].entries()) {
    for (const { pixel, text } of lines.filter(
      (line) => line.pixel > CORNER && line.pixel < size[axis] - CORNER,
    )) {
      pen.save();
      pen.rotate((-axis * Math.PI) / 2);
      haloed(pen, text, [axis ? -pixel : pixel, TICK + 3], GRID_COLOR);
      pen.restore();
    }
  }
}

/**
 * The size of a pixel at the picture's centre, in the view's coordinates and as a length.
 * @param {View} view
 * @param {Scene} scene
 */
export function pixelSize(view, { geographic }) {
  const { clientWidth, clientHeight } = byId("view");
  const [from, to] = [0, 1].map((shift) => view.unproject([clientWidth / 2 + shift, clientHeight / 2]));
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const [across, up] = unitLengths(geographic, from[1]);
  return { units: Math.hypot(dx, dy), length: Math.hypot(dx * across, dy * up) };
}

/**
 * @param {View} view
 * @param {Scene} scene
 */
export function showScaleAndNorth(view, scene) {
  find("north", SVGElement).style.rotate = `${-view.bearing()}deg`;
  // In perspective no one scale holds.
  byId("scale").hidden = scene.mode === "3d";
  if (scene.mode === "3d") return;
  const pixel = pixelSize(view, scene).length;
  const length = roundStep(SCALE_BAR * pixel);
  byId("scale").style.width = `${length / pixel}px`;
  byId("scale").textContent = scene.geographic ? metres(length) : exact(length);
}
