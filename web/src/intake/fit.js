// Shows what a dataset holds, asks what to fit, and fits it.

/** @import { Dataset, Job, Model } from "../types.js" */
import { address, list } from "../api/client.js";
import { curl } from "../api/curl.js";
import { fitModel } from "../api/fitting.js";
import { heldKey } from "../api/key.js";
import { byId, find, html, showFacts, showWarnings } from "../dom.js";
import { complain, explain } from "../notices.js";
import { exact, inRange } from "../numbers.js";
import { isHeight } from "../palettes.js";
import { fitRequest } from "./request.js";
import { beginWork, closeIntake, showProgress, showStep } from "./steps.js";

const form = find("fit-step", HTMLFormElement);
const modelName = find("model-name", HTMLInputElement);

/**
 * @param {Dataset} dataset
 * @param {string[]} fields
 */
function describe(
  { kind, count, lines, faces, width, height, coords, columns, crs, extent, warnings },
  fields,
) {
  /** @type {[string, string][]} */
  const axes = coords.map((name, axis) => {
    const range = [extent[axis], extent[coords.length + axis]];
    return [name, range.map((end) => inRange(end, range)).join(" to ")];
  });
  const parts = Object.entries({ points: count, lines, faces }).filter(([, number]) => number > 0);
  const counted = parts.map(
    ([noun, number]) => `${exact(number)} ${number === 1 ? noun.slice(0, -1) : noun}`,
  );
  const size = kind === "raster" ? `${width} × ${height} cells` : counted.join(", ");
  showFacts(byId("dataset-facts"), [["Data", size], ["CRS", crs ?? "none"], ...axes]);
  showWarnings(byId("dataset-warnings"), warnings);
  const boxes = columns.map((value) => {
    const box = html("input", { type: "checkbox", name: "values", value, checked: fields.includes(value) });
    return html("label", { className: "chip" }, box, value);
  });
  byId("columns").replaceChildren(...boxes);
  const errors = columns.map((column) => new Option(column, column));
  byId("sigma").replaceChildren(new Option("None: equal weights", ""), ...errors);
}

/**
 * Offers the datasets that hold lines, as breaklines, faults or a shore.
 * @param {Dataset} dataset
 * @param {Dataset[]} datasets
 */
function offerLines(dataset, datasets) {
  const names = datasets.filter(({ lines }) => lines > 0).map(({ name }) => name);
  for (const select of byId("given-lines").querySelectorAll("select"))
    select.replaceChildren(new Option("None", ""), ...names.map((name) => new Option(name, name)));
  byId("given-lines").hidden = names.length === 0 || dataset.coords.length !== 2;
}

/**
 * Keeps what follows from the form in step with it.
 * @param {Dataset} dataset
 * @param {string[]} models
 */
function preview(dataset, models) {
  const distance = find("distance", HTMLInputElement);
  distance.disabled = byId("distance-row").hidden = find("mask", HTMLSelectElement).value !== "distance";
  byId("shore-row").hidden = !find("shoreline", HTMLSelectElement).value;
  const replaces = models.includes(modelName.value);
  byId("replaces").hidden = !replaces;
  byId("fit-first").textContent = replaces ? "Fit and replace" : "Fit surface";
  try {
    const body = JSON.stringify(fitRequest(dataset.name, new FormData(form)));
    const url = address(`v1/models/${modelName.value}`, { wait: 600 });
    byId("fit-command").textContent = curl(["-X", "PUT", url, "--json", body], Boolean(heldKey()));
  } catch (error) {
    byId("fit-command").textContent = explain(error);
  }
}

/**
 * @param {Dataset} dataset
 * @param {(model: string) => void} open
 */
async function fit(dataset, open) {
  const name = modelName.value;
  const signal = beginWork(`Fitting ${name}`);
  const progress = (/** @type {Job} */ job) =>
    job.state === "queued" ? showProgress("Waiting for a worker") : showProgress(job.stage, job.progress);
  try {
    await fitModel(name, fitRequest(dataset.name, new FormData(form)), progress, signal);
    if (!signal.aborted) closeIntake();
    open(name);
  } catch (error) {
    if (signal.aborted) complain(error);
    else showStep("fit", `Fit ${dataset.name}`, error);
  }
}

/**
 * @param {Dataset} dataset
 * @param {(model: string) => void} open
 * @param {{model?: Model, readAgain?: () => void}} from The model to fit again, or how to go back to the file.
 */
export async function offerFit(dataset, open, { model, readAgain } = {}) {
  const [datasets, fitted] = await Promise.all([list("datasets"), list("models")]);
  const models = fitted.map(({ name }) => name);
  const { columns } = dataset;
  const likely =
    columns.find(isHeight) ?? columns.find((column) => /depth|value/i.test(column)) ?? columns[0];
  form.reset();
  describe(dataset, model?.fields ?? [likely]);
  offerLines(dataset, datasets);
  modelName.value = model?.name ?? dataset.name;
  Object.assign(byId("read-again"), { hidden: !readAgain, onclick: () => readAgain?.() });
  form.oninput = () => preview(dataset, models);
  form.onsubmit = (event) => {
    event.preventDefault();
    fit(dataset, open);
  };
  preview(dataset, models);
  showStep("fit", `Fit ${dataset.name}`);
}
