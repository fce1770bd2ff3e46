// The pointer and the keyboard on the stage, the same for every view.

/** @import { DrawingTool, View } from "../types.js" */
import { byId } from "../dom.js";
import { hideReadout } from "./readout.js";

/** A press that moves no more pixels than this is a click, and two clicks as close are one place. */
const CLICK_SLOP = 5;
const KEY_PIXELS = 40;
/** @type {Record<string, number[] | undefined>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/**
 * @param {number[]} a
 * @param {number[]} b
 */
const isClose = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) <= CLICK_SLOP;

/**
 * @param {() => View | undefined} current
 * @param {Record<string, DrawingTool>} tools By the id of the button that starts each.
 * @param {(pixel: number[]) => void} read Shows the value there.
 */
export function followInput(current, tools, read) {
  /** The tool that was last taken up. */
  let [tool] = Object.values(tools);
  const host = byId("view");
  const centre = () => [host.clientWidth / 2, host.clientHeight / 2];
  const pixelOf = (/** @type {MouseEvent} */ { clientX, clientY }) => {
    const { left, top } = host.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };

  /** Choosing the last corner again, as a double click does, ends the path. */
  const choose = (/** @type {number[]} */ pixel) => {
    const [view, last] = [current(), tool.corners.at(-1)];
    read(pixel);
    if (!view || !tool.drawing) return;
    if (last && isClose(view.project(last), pixel)) tool.finish();
    else tool.add(view.unproject(pixel));
  };

  let pressed = [0, 0];
  host.onpointerdown = (event) => (pressed = pixelOf(event));
  // The first click of two may open the chart and so move the picture: the second is known by its count.
  host.onclick = (event) => {
    if (event.detail > 1 && tool.drawing) tool.finish();
    else if (isClose(pressed, pixelOf(event))) choose(pixelOf(event));
  };
  host.onpointermove = (event) => event.buttons === 0 && read(pixelOf(event));
  host.onpointerleave = (event) => event.pointerType === "mouse" && hideReadout();
  host.onblur = hideReadout;

  host.onkeydown = (event) => {
    const view = current();
    if (!view || event.ctrlKey || event.metaKey || event.altKey) return;
    const by = ARROWS[event.key]?.map((direction) => direction * KEY_PIXELS);
    const steps = { "+": 1, "=": 1, "-": -1 }[event.key];
    if (by) view[event.shiftKey ? "turn" : "pan"]?.(by);
    else if (steps) view.zoom(steps);
    else if (event.key === "Home") view.fit();
    else if (event.key === "Enter") choose(centre());
    else if (event.key === "Escape") tool[tool.drawing ? "finish" : "clear"]();
    else return;
    event.preventDefault();
    if (by) read(centre());
  };

  byId("zoom-in").onclick = () => current()?.zoom(1);
  byId("zoom-out").onclick = () => current()?.zoom(-1);
  byId("fit-view").onclick = () => current()?.fit();
  for (const [id, chosen] of Object.entries(tools)) {
    byId(id).onclick = () => {
      if (tool !== chosen && tool.drawing) tool.finish();
      tool = chosen;
      tool.toggle();
      host.focus();
    };
  }
}
