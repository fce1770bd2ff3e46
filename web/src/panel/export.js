// Downloads a result, or gives the command or address that fetches it.

/** @import { Result } from "./results.js" */
import { send } from "../api/client.js";
import { curl } from "../api/curl.js";
import { heldKey } from "../api/key.js";
import { byId, find, html } from "../dom.js";
import { complain } from "../notices.js";

/** How long a browser may take to start saving a file, and how long "Copied" shows. */
const SAVING_MILLISECONDS = 60_000;
const COPIED_MILLISECONDS = 1500;

const choice = find("result", HTMLSelectElement);
const download = find("download", HTMLButtonElement);
/** @type {Result[]} */
let offered = [];

const chosen = () => offered.find(({ label }) => label === choice.value) ?? offered[0];

function showChosen() {
  const { url, file } = chosen();
  download.hidden = !file;
  byId("copy").textContent = file ? "Copy curl" : "Copy URL";
  byId("command").textContent = file ? curl(["-o", file, url], Boolean(heldKey())) : url;
  byId("key-hint").hidden = Boolean(file) || !heldKey();
}

/** @param {Result[]} results */
export function showResults(results) {
  if (JSON.stringify(results) !== JSON.stringify(offered)) {
    const kept = choice.value;
    const group = (/** @type {string} */ label, /** @type {Result[]} */ members) =>
      members.length
        ? [html("optgroup", { label }, ...members.map((result) => new Option(result.label)))]
        : [];
    const [files, clients] = [true, false].map((saved) =>
      results.filter(({ file }) => Boolean(file) === saved),
    );
    choice.replaceChildren(...group("Files", files), ...group("For other clients", clients));
    offered = results;
    if (results.some(({ label }) => label === kept)) choice.value = kept;
  }
  showChosen();
}

/**
 * By `fetch` and not by a link, so that the key stays out of addresses and a refusal is not saved as the file.
 * @param {Result} result
 */
async function save({ url, file }) {
  const href = URL.createObjectURL(await (await send(url)).blob());
  html("a", { href, download: file }).click();
  setTimeout(() => URL.revokeObjectURL(href), SAVING_MILLISECONDS);
}

choice.onchange = showChosen;

download.onclick = async () => {
  Object.assign(download, { disabled: true, textContent: "Preparing…" });
  await save(chosen()).catch(complain);
  Object.assign(download, { disabled: false, textContent: "Download" });
};

byId("copy").onclick = async () => {
  const command = byId("command");
  getSelection()?.selectAllChildren(command);
  // Pages on plain HTTP have no clipboard interface, but for localhost.
  const copied = await Promise.resolve()
    .then(() => navigator.clipboard.writeText(command.textContent))
    .then(
      () => true,
      () => document.execCommand("copy"),
    );
  byId("copy").textContent = copied ? "Copied" : "Press Ctrl+C";
  if (copied) setTimeout(showChosen, COPIED_MILLISECONDS);
};
