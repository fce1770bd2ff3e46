// Marks over either view: the path of a profile, the outline of a volume, and the worst residuals.

/** @import { Residual, View } from "../types.js" */
import { FONT, OUTLIER, PROFILE, haloed, trace } from "./ink.js";

const PIN_RADIUS = 9;

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number[]} pixel
 * @param {number} radius
 * @param {string} fillStyle
 * @param {string} strokeStyle
 */
function disc(pen, [x, y], radius, fillStyle, strokeStyle) {
  Object.assign(pen, { fillStyle, strokeStyle, lineWidth: 1.5 });
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
}

/** @param {CanvasRenderingContext2D} pen */
function strokeWithHalo(pen) {
  Object.assign(pen, { strokeStyle: "white", lineWidth: 4 }).stroke();
  Object.assign(pen, { strokeStyle: PROFILE, lineWidth: 2 }).stroke();
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {View} view
 * @param {{corners: number[][], course: number[][], cursor: number[] | undefined}} profile
 */
export function drawProfile(pen, view, { corners, course, cursor }) {
  pen.beginPath();
  trace(pen, course.map(view.project, view));
  strokeWithHalo(pen);
  const pixels = corners.map(view.project, view);
  for (const pixel of pixels) disc(pen, pixel, 4, "white", PROFILE);
  Object.assign(pen, { font: `600 13px ${FONT}`, textAlign: "center", textBaseline: "bottom" });
  const ends = pixels.filter((_, index) => index === 0 || index === pixels.length - 1);
  ends.forEach(([x, y], index) => haloed(pen, "AB"[index], [x, y - 8], PROFILE));
  if (cursor) disc(pen, view.project(cursor), 6, PROFILE, "white");
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {View} view
 * @param {number[][]} corners
 */
export function drawOutline(pen, view, corners) {
  const pixels = corners.map(view.project, view);
  pen.beginPath();
  trace(pen, pixels);
  pen.closePath();
  Object.assign(pen, { fillStyle: "rgb(255 255 255 / 20%)" }).fill("evenodd");
  strokeWithHalo(pen);
  for (const pixel of pixels) disc(pen, pixel, 4, "white", PROFILE);
}

/**
 * Numbered as in their list, with the worst on top.
 * @param {CanvasRenderingContext2D} pen
 * @param {View} view
 * @param {Residual[]} residuals
 */
export function drawResiduals(pen, view, residuals) {
  Object.assign(pen, { font: `600 10px ${FONT}`, textAlign: "center", textBaseline: "middle" });
  for (const [index, { at }] of [...residuals.entries()].reverse()) {
    const [x, y] = view.project(at);
    disc(pen, [x, y], PIN_RADIUS, OUTLIER, "white");
    pen.fillStyle = "white";
    pen.fillText(String(index + 1), x, y + 0.5);
  }
}
