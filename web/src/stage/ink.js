// The pens that the map and the plan share, so that both look like one drawing.

export const FONTS = ["Inter", "system-ui", "sans-serif"];
export const FONT = FONTS.join(", ");

export const CONTOUR = {
  color: "#2b2a28",
  major: { width: 1.1, opacity: 0.7 },
  minor: { width: 0.6, opacity: 0.42 },
};
export const LABEL = { size: 11, color: "#22262a", halo: "rgba(255, 255, 255, 0.8)", spacing: 320 };
/** Around the model, as `--ground` in the style sheets. */
export const GROUND = "#e9edef";
export const OBSERVATION = "#17202a";
/** The lines that a fit followed, by their kind. */
export const BREAKLINES = {
  contour: { color: "#7a4a12", width: 0.8 },
  breakline: { color: "#d9480f", width: 1.4 },
  shoreline: { color: "#0b5cad", width: 1.6 },
  fault: { color: "#a4001d", width: 2.4 },
};
export const PROFILE = "#c8372d";
export const OUTLIER = "#b0185f";

/** With no more levels than this, too few are major to read the map by, so all get labels. */
const FEW_LEVELS = 15;

/** @param {import("../types.js").Scene} scene */
export const labelsAll = ({ report, interval }) =>
  (report.range[1] - report.range[0]) / interval <= FEW_LEVELS;

/** @param {number} count The more dots there are, the smaller each is. */
export const dotRadius = (count) => Math.min(3, Math.max(0.7, 80 / Math.sqrt(count)));

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {number[]} at
 */
export function haloed(pen, text, [x, y], color = LABEL.color) {
  Object.assign(pen, { strokeStyle: LABEL.halo, lineWidth: 3, fillStyle: color });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number[][]} pixels
 */
export function trace(pen, pixels) {
  pixels.forEach(([x, y], index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));
}
