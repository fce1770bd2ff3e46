// Places labels on contour lines: on straight stretches, upright, and clear of one another.

/** A stretch is straight enough if its chord is this share of its length. */
const STRAIGHTNESS = 0.95;
/** Pixels between the ends of any two labels. */
const CLEARANCE = 36;
/** Pixels between the places that are tried along a line. */
const STRIDE = 8;

/**
 * A line's length, and the place at any distance along it.
 * @param {number[][]} pixels
 */
function measure(pixels) {
  const distances = [0];
  for (let index = 1; index < pixels.length; index++) {
    const [from, to] = [pixels[index - 1], pixels[index]];
    distances.push(distances[index - 1] + Math.hypot(to[0] - from[0], to[1] - from[1]));
  }
  let segment = 1;
  const at = (/** @type {number} */ distance) => {
    while (segment > 1 && distances[segment - 1] > distance) segment--;
    while (segment < pixels.length - 1 && distances[segment] < distance) segment++;
    const share = (distance - distances[segment - 1]) / (distances[segment] - distances[segment - 1] || 1);
    return pixels[segment - 1].map((from, axis) => from + share * (pixels[segment][axis] - from));
  };
  return { length: distances[distances.length - 1], at };
}

/**
 * @param {{pixels: number[][], text: string, width: number}[]} lines Earlier ones get the first choice.
 * @param {number[]} size Of the picture.
 * @param {number} spacing The least distance along a line from one of its labels to the next.
 */
export function placeLabels(lines, size, spacing) {
  /** @type {{text: string, at: number[], angle: number, width: number}[]} */
  const labels = [];
  for (const { pixels, text, width } of lines) {
    const line = measure(pixels);
    for (let along = width; along + 2 * width <= line.length; along += STRIDE) {
      const [start, at, end] = [0, 0.5, 1].map((share) => line.at(along + share * width));
      const [dx, dy] = [end[0] - start[0], end[1] - start[1]];
      const fits =
        Math.hypot(dx, dy) >= STRAIGHTNESS * width &&
        at.every((value, axis) => value > width && value < size[axis] - width) &&
        labels.every(
          (other) =>
            Math.hypot(other.at[0] - at[0], other.at[1] - at[1]) > (other.width + width) / 2 + CLEARANCE,
        );
      if (!fits) continue;
      labels.push({ text, at, width, angle: Math.atan(dy / dx) });
      along += spacing;
    }
  }
  return labels;
}
