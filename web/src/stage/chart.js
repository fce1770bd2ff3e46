// A line chart with a band of uncertainty and a cursor, for profiles and for 1-D models.

/** @import { Series } from "../types.js" */
import { svg } from "../dom.js";
import { ticks } from "../numbers.js";
import { dotRadius } from "./ink.js";

/** A normal error stays within this many standard errors 95 times in 100. */
const BAND_SIGMAS = 1.96;
/** All in pixels. */
const MARGIN = { top: 26, right: 22, bottom: 40 };
const TICK_SPACING = [120, 32];
const DIGIT_WIDTH = 7;
/** Arrow keys cross the chart in this many presses. */
const KEY_STEPS = 100;

/**
 * The stretches of consecutive indexes that have a value.
 * @param {(number | null)[]} values
 */
export function runsOf(values) {
  /** @type {number[][]} */
  const runs = [];
  values.forEach((value, index) => {
    if (value === null) return;
    if ((values[index - 1] ?? null) === null) runs.push([]);
    runs[runs.length - 1].push(index);
  });
  return runs;
}

/** @param {Series} series The range that holds all that is drawn, with a little room. */
function heightsOf({ y, sigma, dots = [] }) {
  const spread = (/** @type {number} */ index) => BAND_SIGMAS * (sigma?.[index] ?? 0);
  const edges = y.flatMap((value, index) =>
    value === null ? [] : [value - spread(index), value + spread(index)],
  );
  const all = edges.concat(dots.map((dot) => dot[1])).sort((a, b) => a - b);
  const [low, high] = [all.at(0) ?? 0, all.at(-1) ?? 0];
  // A constant surface has a range of rounding noise, which must not be magnified.
  const room = Math.max(0.06 * (high - low), 1e-6 * Math.abs(high)) || 1;
  return [low - room, high + room];
}

/**
 * @param {Series} series
 * @param {number[]} size
 */
function layOut(series, [width, height]) {
  const [lengths, heights] = [[series.x[0], series.x[series.x.length - 1]], heightsOf(series)];
  const [top, right, bottom] = [MARGIN.top, width - MARGIN.right, height - MARGIN.bottom];
  const yTicks = ticks(heights, (bottom - top) / TICK_SPACING[1]);
  const left = 22 + DIGIT_WIDTH * Math.max(2, ...yTicks.map(({ label }) => label.length));
  const scale =
    (/** @type {number[]} */ [low, high], /** @type {number[]} */ [from, to]) =>
    (/** @type {number} */ value) =>
      from + ((to - from) * (value - low)) / (high - low || 1);
  const xTicks = ticks(lengths, (right - left) / TICK_SPACING[0]);
  return {
    top,
    right,
    bottom,
    left,
    xTicks,
    yTicks,
    x: scale(lengths, [left, right]),
    y: scale(heights, [bottom, top]),
  };
}

/** @typedef {ReturnType<typeof layOut>} Layout */

/**
 * @param {Series} series
 * @param {Layout} layout
 */
function axes({ xLabel, yLabel }, { top, right, bottom, left, xTicks, yTicks, x, y }) {
  return [
    ...yTicks.flatMap(({ value, label }) => [
      svg("path", { class: "rule", d: `M${left},${y(value)}H${right}` }),
      svg("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, label),
    ]),
    ...xTicks.flatMap(({ value, label }) => [
      svg("path", { class: "axis", d: `M${x(value)},${bottom}v4` }),
      svg("text", { x: x(value), y: bottom + 17, "text-anchor": "middle" }, label),
    ]),
    svg("path", { class: "axis", d: `M${left},${bottom}H${right}` }),
    svg("text", { class: "title", x: (left + right) / 2, y: bottom + 33, "text-anchor": "middle" }, xLabel),
    svg("text", { class: "title", x: left, y: top - 10 }, yLabel),
  ];
}

/**
 * @param {Series} series
 * @param {Layout} layout
 */
function curves({ x: along, y: values, sigma, dots = [], pins = [] }, { x, y, bottom }) {
  const edge = (/** @type {number[]} */ run, sigmas = 0) =>
    run
      .map((index) => `${x(along[index])},${y((values[index] ?? 0) + sigmas * (sigma?.[index] ?? 0))}`)
      .join(" ");
  const path = (/** @type {string} */ kind, /** @type {(run: number[]) => string} */ outline) =>
    svg("path", { class: kind, d: runsOf(values).map(outline).join("") });
  const specks = dots.map(([at, value]) => `M${x(at).toFixed(1)},${y(value).toFixed(1)}h0`).join("");
  return [
    path("ground", (run) => `M${edge(run)}V${bottom}H${x(along[run[0]])}Z`),
    path("band", (run) => `M${edge(run, BAND_SIGMAS)} ${edge(run.toReversed(), -BAND_SIGMAS)}Z`),
    svg("path", { class: "dots", d: specks, "stroke-width": 1.6 * dotRadius(dots.length) }),
    path("curve", (run) => `M${edge(run)}`),
    ...[...pins.entries()].reverse().map(([index, [at, value]]) => {
      const number = svg("text", { y: 3.5, "text-anchor": "middle" }, String(index + 1));
      return svg(
        "g",
        { class: "pin", transform: `translate(${x(at)} ${y(value)})` },
        svg("circle", { r: 9 }),
        number,
      );
    }),
  ];
}

/**
 * Keeps a chart in `host`, at its size.
 * @param {HTMLElement} host
 * @param {(index: number | undefined) => void} pointed Is told which sample the cursor is on.
 */
export function mountChart(host, pointed) {
  /** @type {{series: Series, layout: Layout} | undefined} */
  let shown;
  let index = 0;
  const cursor = svg("path", { class: "cursor" });

  /** @param {Series} series */
  function show(series) {
    const layout = layOut(series, [host.clientWidth, host.clientHeight]);
    shown = { series, layout };
    cursor.removeAttribute("d");
    host.replaceChildren(svg("svg", {}, ...axes(series, layout), ...curves(series, layout), cursor));
  }

  /** @param {(last: number, layout: Layout) => number} choose */
  function point(choose) {
    if (!shown) return;
    const { series, layout } = shown;
    const last = series.x.length - 1;
    index = Math.max(0, Math.min(last, Math.round(choose(last, layout))));
    cursor.setAttribute("d", `M${layout.x(series.x[index])},${layout.top}V${layout.bottom}`);
    pointed(index);
  }

  host.onpointermove = host.onpointerdown = ({ clientX }) =>
    point(
      (last, { left, right }) =>
        (last * (clientX - host.getBoundingClientRect().left - left)) / (right - left),
    );
  host.onkeydown = ({ key }) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[key];
    if (direction) point((last) => index + direction * Math.ceil(last / KEY_STEPS));
  };
  host.onpointerleave = host.onblur = () => {
    cursor.removeAttribute("d");
    pointed(undefined);
  };
  new ResizeObserver(() => shown && host.clientWidth > 0 && show(shown.series)).observe(host);
  return show;
}
