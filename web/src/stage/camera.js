// Which part of a plane the plan view shows. North is up, and lengths are the same along both axes.

/** The margin around a box, as a share of the picture's shorter side. */
const MARGIN = 0.08;

export class Camera {
  /** The picture's width and height in pixels. */
  size = [1, 1];
  centre = [0, 0];
  /** Pixels to a unit of y. */
  scale = 1;
  #aspect;

  /** @param {number} aspect The length of a unit of x in units of y. */
  constructor(aspect) {
    this.#aspect = aspect;
  }

  /** @param {number[]} at */
  project([x, y]) {
    const { size, centre, scale } = this;
    return [size[0] / 2 + (x - centre[0]) * scale * this.#aspect, size[1] / 2 - (y - centre[1]) * scale];
  }

  /** @param {number[]} pixel */
  unproject([x, y]) {
    const { size, centre, scale } = this;
    return [centre[0] + (x - size[0] / 2) / scale / this.#aspect, centre[1] - (y - size[1] / 2) / scale];
  }

  /** @param {number[]} box The scale at which it fills the picture. */
  scaleFor([west, south, east, north]) {
    const [width, height] = this.size.map((side) => side - 2 * MARGIN * Math.min(...this.size));
    const scale = Math.min(width / ((east - west) * this.#aspect), height / (north - south));
    return scale > 0 && scale < Infinity ? scale : 1;
  }

  /** @param {number[]} box */
  fit(box) {
    this.centre = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
    this.scale = this.scaleFor(box);
  }

  /** @param {number[]} by Pixels to the right and down. */
  pan([x, y]) {
    this.centre = this.unproject([this.size[0] / 2 + x, this.size[1] / 2 + y]);
  }

  /**
   * Changes the scale, keeping the place under `pixel` where it is.
   * @param {number} scale
   * @param {number[]} pixel
   */
  rescale(scale, pixel) {
    const anchor = this.unproject(pixel);
    this.scale = scale;
    this.pan(this.project(anchor).map((moved, axis) => moved - pixel[axis]));
  }

  /**
   * The part of a box that is in the picture, and its size in pixels; nothing if that is under a pixel.
   * @param {number[]} limits
   */
  visible(limits) {
    const [west, north] = this.unproject([0, 0]);
    const [east, south] = this.unproject(this.size);
    const box = [west, south, east, north].map((edge, index) =>
      Math[index < 2 ? "max" : "min"](edge, limits[index]),
    );
    const size = [(box[2] - box[0]) * this.scale * this.#aspect, (box[3] - box[1]) * this.scale];
    return size.every((side) => side >= 1) ? { box, size } : undefined;
  }
}
