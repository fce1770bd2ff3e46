// The controls for what is drawn. Each has the name of the setting that it changes.

/** @import { Scene, Settings } from "../types.js" */
import { byId, find, html } from "../dom.js";
import { clean, inRange, nextStep } from "../numbers.js";

const SLIDER_STEPS = 200;

const form = find("display", HTMLFormElement);
/** @type {(changes: Partial<Settings>) => void} */
let change;

/** @param {string} name */
const control = (name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

/** @param {(changes: Partial<Settings>) => void} changed */
export function followDisplay(changed) {
  change = changed;
  form.onsubmit = (event) => event.preventDefault();
  // The view's buttons belong to this form but stand outside it, so their events do not pass through it.
  byId("workspace").addEventListener("change", ({ target }) => {
    const input = /** @type {HTMLInputElement} */ (target);
    if (input.form !== form || !input.name || !input.reportValidity()) return;
    const value = input.type === "checkbox" ? input.checked : input.value;
    // Another field has other units, and a difference another range.
    const stale = ["field", "minus"].includes(input.name) && { interval: "", exaggeration: "", palette: "" };
    change({ [input.name]: value, ...stale });
  });
  for (const button of form.querySelectorAll("button")) {
    const { steps: name, direction } = button.dataset;
    if (name)
      button.onclick = () =>
        change({ [name]: String(nextStep(Number(control(name).value), Number(direction))) });
  }
}

/**
 * A slider for each axis past the second. They are kept while the model is, so that they keep the focus.
 * @param {Scene} scene
 */
function showSlice({ model, fix }) {
  const host = byId("slice");
  const ranges = fix.map((_, index) =>
    [0, model.dimensions].map((end) => model.data_extent[end + 2 + index]),
  );
  const sliders = () => [...host.querySelectorAll("input")];
  const label = () =>
    host.querySelectorAll("output").forEach((output, index) => {
      output.value = inRange(sliders()[index].valueAsNumber, ranges[index]);
    });
  if (host.dataset.model !== model.id) {
    const rows = ranges.map(([low, high], index) => {
      const limits = { min: String(low), max: String(high), step: String((high - low) / SLIDER_STEPS) };
      const slider = html("input", { type: "range", ...limits, ariaLabel: model.coords[2 + index] });
      return html(
        "div",
        { className: "row slider" },
        html("span", {}, model.coords[2 + index]),
        slider,
        html("output"),
      );
    });
    host.replaceChildren(...rows);
    host.dataset.model = model.id;
  }
  host.oninput = label;
  host.onchange = () => change({ fix: String(sliders().map((slider) => clean(slider.valueAsNumber))) });
  sliders().forEach((slider, index) => (slider.valueAsNumber = fix[index]));
  label();
}

/** @param {Scene} scene */
export function showDisplay(scene) {
  const { model, settings, field, mode, modes, quantity, interval, exaggeration, report, dataset } = scene;
  find("field", HTMLSelectElement).replaceChildren(...model.fields.map((name) => new Option(name, name)));
  const { palette, comparable, minus } = scene;
  const others = comparable.map(({ name }) => new Option(name, name));
  find("minus", HTMLSelectElement).replaceChildren(new Option("Nothing", ""), ...others);
  const values = {
    field,
    minus: minus?.name ?? "",
    view: mode,
    color: quantity,
    palette,
    interval,
    exaggeration,
  };
  for (const [name, value] of Object.entries(values)) control(name).value = String(value);
  for (const [name, value] of Object.entries(settings))
    if (typeof value === "boolean") control(name).checked = value;

  /** @type {Record<string, boolean>} */
  const holds = {
    surface: mode !== "plot",
    fields: model.fields.length > 1,
    comparable: comparable.length > 0,
    level: !minus,
    residuals: Boolean(report.validation) && !minus,
    values: mode !== "plot" && quantity === "value",
    shading: mode !== "plot" && quantity !== "slope",
    tilted: mode === "3d",
    mappable: modes.includes("map"),
    validated: Boolean(report.validation),
    lined: scene.breaklines.length > 0,
    observed: dataset?.kind === "points",
  };
  for (const element of byId("workspace").querySelectorAll("[data-if]")) {
    element.toggleAttribute("hidden", !holds[element.getAttribute("data-if") ?? ""]);
  }
  showSlice(scene);
}
