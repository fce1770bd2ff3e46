// Dragging, pinching and the wheel, for a view that has no library to read them.

/** Wheel pixels to a doubling of the scale, and the pixels that a wheel's "line" stands for. */
const WHEEL_DOUBLING = 300;
const WHEEL_LINE = 32;

/**
 * @param {HTMLElement} element
 * @param {(by: number[]) => void} pan
 * @param {(factor: number, pixel: number[]) => void} magnify
 */
export function followGestures(element, pan, magnify) {
  /** @type {Map<number, number[]>} */
  const pointers = new Map();
  element.onpointerdown = (event) => {
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  };
  element.onlostpointercapture = (event) => pointers.delete(event.pointerId);
  element.onpointermove = ({ pointerId, offsetX, offsetY }) => {
    const [before, now] = [pointers.get(pointerId), [offsetX, offsetY]];
    if (!before) return;
    pointers.set(pointerId, now);
    const other = [...pointers.values()].find((pixel) => pixel !== now);
    if (!other) return pan([before[0] - now[0], before[1] - now[1]]);
    const [was, is] = [before, now].map(([x, y]) => Math.max(1, Math.hypot(x - other[0], y - other[1])));
    magnify(is / was, other);
  };
  element.onwheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_LINE);
    magnify(2 ** (-pixels / WHEEL_DOUBLING), [event.offsetX, event.offsetY]);
  };
}
