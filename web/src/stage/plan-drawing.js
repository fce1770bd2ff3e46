// Draws the plan: the server's picture of the surface, its contours with labels, and the observations.

/** @import { Scene } from "../types.js" */
import { exact } from "../numbers.js";
import { BREAKLINES, CONTOUR, FONT, LABEL, OBSERVATION, dotRadius, haloed, labelsAll, trace } from "./ink.js";
import { placeLabels } from "./labels.js";

/** @typedef {{geometry: {coordinates: number[][]}, properties: {level: number, major: boolean}}} Contour */
/** @typedef {{box: number[], picture: ImageBitmap, contours: Contour[]}} Sheet */
/** @typedef {(at: number[]) => number[]} Projection */

/** Observations within this share of the data's range along the other axes count as in a slice. */
const SLICE_THICKNESS = 0.02;

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Scene} scene
 * @param {Sheet} sheet
 * @param {(pixel: number[]) => number[]} corner Projects without wrapping longitudes.
 * @param {Projection} project
 */
export function drawSheet(pen, scene, { box, picture, contours }, corner, project) {
  const [[left, top], [right, bottom]] = [corner([box[0], box[3]]), corner([box[2], box[1]])];
  pen.drawImage(picture, left, top, right - left, bottom - top);

  const lines = contours.map(({ geometry, properties }) => ({
    ...properties,
    pixels: geometry.coordinates.map(project),
  }));
  const [major, minor] = [true, false].map((wanted) => lines.filter((line) => line.major === wanted));
  stroke(pen, minor, CONTOUR.minor);
  stroke(pen, major, CONTOUR.major);
  label(pen, labelsAll(scene) ? [...major, ...minor] : major);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {{pixels: number[][]}[]} lines
 * @param {{width: number, opacity: number}} weight
 */
function stroke(pen, lines, { width, opacity }) {
  Object.assign(pen, { strokeStyle: CONTOUR.color, lineWidth: width, globalAlpha: opacity });
  for (const { pixels } of lines) {
    pen.beginPath();
    trace(pen, pixels);
    pen.stroke();
  }
  pen.globalAlpha = 1;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {{pixels: number[][], level: number}[]} lines
 */
function label(pen, lines) {
  Object.assign(pen, { font: `${LABEL.size}px ${FONT}`, textAlign: "center", textBaseline: "middle" });
  const named = lines.map(({ pixels, level }) => {
    const text = exact(level);
    return { pixels, text, width: pen.measureText(text).width + LABEL.size / 2 };
  });
  const size = [pen.canvas.clientWidth, pen.canvas.clientHeight];
  for (const { text, at, angle } of placeLabels(named, size, LABEL.spacing)) {
    pen.save();
    pen.translate(at[0], at[1]);
    pen.rotate(angle);
    haloed(pen, text, [0, 0]);
    pen.restore();
  }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Scene} scene
 * @param {Projection} project
 */
export function drawObservations(pen, { observations, fix, model }, project) {
  const { data_extent: extent, dimensions } = model;
  const reach = fix.map((_, index) => SLICE_THICKNESS * (extent[dimensions + 2 + index] - extent[2 + index]));
  const shown = observations.filter((at) =>
    fix.every((value, index) => Math.abs(at[2 + index] - value) <= reach[index]),
  );
  const radius = dotRadius(shown.length);
  Object.assign(pen, { fillStyle: OBSERVATION, globalAlpha: 0.75 });
  for (const [x, y] of shown.map(project)) {
    pen.beginPath();
    // A square is much quicker, and at this size looks the same.
    if (radius < 1.2) pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    else pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
  }
  pen.globalAlpha = 1;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Scene} scene
 * @param {Projection} project
 */
export function drawBreaklines(pen, { breaklines, settings }, project) {
  for (const { properties, geometry } of settings.lines ? breaklines : []) {
    const { color, width } = BREAKLINES[properties.kind];
    Object.assign(pen, { strokeStyle: color, lineWidth: width });
    pen.beginPath();
    trace(pen, geometry.coordinates.map(project));
    pen.stroke();
  }
}
