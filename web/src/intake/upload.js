// Takes a file that is dropped or chosen, and uploads it.

/** @import { Dataset } from "../types.js" */
import { address, list, putFile } from "../api/client.js";
import { byId, find, html } from "../dom.js";
import { complain } from "../notices.js";
import { offerFit } from "./fit.js";
import { freeName } from "./request.js";
import { beginWork, closeIntake, showProgress, showStep } from "./steps.js";

const options = find("read-step", HTMLFormElement);

/** @typedef {(model: string) => void} Opener */

/**
 * @param {File} file
 * @param {Opener} open
 * @param {string} [name] Of a dataset that is this file's already, and is to be read again.
 */
async function upload(file, open, name) {
  const signal = beginWork(`Reading ${file.name}`);
  const progress = (/** @type {number} */ share) =>
    share < 1 ? showProgress("Uploading", share) : showProgress("Reading");
  /** @param {unknown} [error] */
  const askHowToRead = (error) => {
    options.onsubmit = (event) => {
      event.preventDefault();
      upload(file, open, name);
    };
    showStep("read", `How to read ${file.name}`, error);
  };
  try {
    const taken = (await Promise.all([list("datasets"), list("models")])).flat().map((item) => item.name);
    name ??= freeName(file.name, taken);
    if (file.name.endsWith(".isoquilt")) {
      await putFile(address(`v1/models/${name}/import`), file, progress, signal);
      closeIntake();
      return open(name);
    }
    const given = [...new FormData(options)].map(([key, value]) => [
      key,
      String(value)
        .trim()
        .replace(/\s*,\s*/g, ","),
    ]);
    const url = address(`v1/datasets/${name}`, { ...Object.fromEntries(given), filename: file.name });
    /** @type {Dataset} */
    const dataset = await putFile(url, file, progress, signal);
    // Lines without heights are nothing to fit, but the next fit can name them.
    if (dataset.count === 0) await offerChoice(open, `Lines kept as ${name}: now choose the points`);
    else await offerFit(dataset, open, { readAgain: askHowToRead });
  } catch (error) {
    if (signal.aborted) return;
    if (file.name.endsWith(".isoquilt")) showStep("choose", "Add data", error);
    else askHowToRead(error);
  }
}

/** @param {Opener} open */
async function offerChoice(open, title = "Add data") {
  showStep("choose", title);
  /** @type {Dataset[]} */
  const all = await list("datasets");
  const datasets = all.filter(({ count }) => count > 0);
  const buttons = datasets.map((dataset) =>
    html("button", { type: "button", onclick: () => offerFit(dataset, open).catch(complain) }, dataset.name),
  );
  byId("datasets").replaceChildren(...buttons);
  byId("uploaded").hidden = datasets.length === 0;
}

/** @param {Opener} open Is called with the name of each model that is made. */
export function followFiles(open) {
  const picker = find("file", HTMLInputElement);
  const take = (/** @type {FileList | null | undefined} */ files) => {
    if (!files?.length) return;
    if (files.length > 1)
      return showStep("choose", "Add data", "drop one file at a time; zip a shapefile’s parts together");
    options.reset();
    upload(files[0], open);
  };
  picker.onchange = () => {
    take(picker.files);
    picker.value = "";
  };
  for (const button of document.querySelectorAll("[data-browse]"))
    button.addEventListener("click", () => picker.click());
  byId("add").onclick = () => offerChoice(open).catch(complain);

  const highlight = (/** @type {boolean} */ dragging) => document.body.classList.toggle("dragging", dragging);
  document.ondragover = (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    highlight(true);
  };
  document.ondragleave = (event) => event.relatedTarget || highlight(false);
  document.ondrop = (event) => {
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    highlight(false);
    take(event.dataTransfer.files);
  };
}
