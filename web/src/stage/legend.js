// The legend: the colour scale, and what the lines and dots mean.

/** @import { Scene } from "../types.js" */
import { byId, html } from "../dom.js";
import { exact, ticks } from "../numbers.js";

const MAJOR_EVERY = 5;
/** The colour bar has room for this many characters of labels, with the gaps between them. */
const ROOM = 34;

/** @param {Scene} scene */
function colorBar({ scale, stops }) {
  const [low, high] = scale;
  const percent = (/** @type {number} */ value) => `${(100 * (value - low)) / (high - low)}%`;
  const bar = html("div", { className: "bar" });
  bar.style.background = `linear-gradient(to right, ${stops.map(([value, color]) => `#${color} ${percent(value)}`)})`;
  const longest = Math.max(...ticks(scale, 4).map(({ label }) => label.length));
  const labels = ticks(scale, Math.min(5, ROOM / (longest + 3))).map(({ value, label }) => {
    const tick = html("span", {}, label);
    tick.style.left = percent(value);
    return tick;
  });
  return [bar, html("div", { className: "ticks" }, ...labels)];
}

/** @param {Scene} scene */
function observationsKey({ observations, dataset, fix }) {
  const [shown, count] = [observations.length, dataset?.count ?? 0];
  if (fix.length) return "Observations near this slice";
  return `${exact(shown)}${shown < count ? ` of ${exact(count)}` : ""} observations`;
}

/** @param {Scene} scene */
export function showLegend(scene) {
  const { field, quantity, interval, settings, observations, residuals, mode, exaggeration } = scene;
  const name = scene.minus ? `${field} minus ${scene.minus.name}` : field;
  const titles = {
    value: name,
    none: name,
    slope: `Slope of ${name}, degrees`,
    sigma: `Standard error of ${name}`,
  };
  const keys = [
    settings.contours && [
      "line",
      `Contours every ${exact(interval)}, bold every ${exact(MAJOR_EVERY * interval)}`,
    ],
    observations.length > 0 && ["dot", observationsKey(scene)],
    residuals.length > 0 && ["pin", "Worst residuals"],
    mode === "3d" && ["height", `Vertical scale × ${exact(exaggeration)}`],
  ].filter((key) => key !== false);
  byId("legend").replaceChildren(
    html("h2", {}, titles[quantity]),
    ...(quantity === "none" ? [] : colorBar(scene)),
    ...keys.map(([kind, text]) => html("p", { className: `key ${kind}-key` }, text)),
  );
}
