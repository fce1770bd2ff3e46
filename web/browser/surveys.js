// Small surveys of surfaces whose values are known.

/** @param {number} x Both run from 0 to 1. @param {number} y */
export const hill = (x, y) => 100 + 400 * Math.exp(-8 * ((x - 0.5) ** 2 + (y - 0.5) ** 2)) + 60 * x + 30 * y;

/**
 * A CSV of the hill over a box, at its corners and at evenly scattered points.
 * @param {string} header
 * @param {number[]} box
 */
export function hillSurvey(header, [west, south, east, north]) {
  const scattered = Array.from({ length: 300 }, (_, index) =>
    [0.754_877_67, 0.569_840_29].map((step) => ((index + 1) * step) % 1),
  );
  const places = [[0, 0], [1, 0], [0, 1], [1, 1], ...scattered];
  const rows = places.map(([x, y]) => [west + x * (east - west), south + y * (north - south), hill(x, y)]);
  return `${[header, ...rows].join("\n")}\n`;
}
