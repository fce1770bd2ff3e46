// Ties the page together: the address says what is shown, and every control changes the address.

/** @import { Model, Residual, Scene, Settings } from "./types.js" */
import { address, list, send, superseding } from "./api/client.js";
import { askForKey } from "./api/key.js";
import { byId, find } from "./dom.js";
import { offerFit } from "./intake/fit.js";
import { followFiles } from "./intake/upload.js";
import { clearErrors, complain, explain, notify } from "./notices.js";
import { followDisplay, showDisplay } from "./panel/display.js";
import { showResults } from "./panel/export.js";
import { resultsOf } from "./panel/results.js";
import { showResiduals, showSummary } from "./panel/summary.js";
import { sceneOf } from "./scene.js";
import { DEFAULTS, readSettings, writeSettings } from "./settings.js";
import { loadMapLibre } from "./stage/maplibre.js";
import { clearStage, focusOn, onPathChange, pathOf, setBusy, showScene } from "./stage/stage.js";
import { modesOf, subjectOf } from "./subject.js";

const picker = find("models", HTMLSelectElement);
const latest = superseding();
/** @type {Model[]} */
let models = [];
/** @type {Scene | undefined} */
let scene;

/** @type {Promise<boolean> | undefined} */
let mapping;

/** @param {Model} model Whether it can be put on a map. The first failure to load MapLibre is told. */
async function canMap(model) {
  if (!modesOf(model, true).includes("map")) return false;
  mapping ??= loadMapLibre().then(
    () => true,
    (error) => {
      notify(`${explain(error)}, so models are shown in plan only.`);
      return false;
    },
  );
  return mapping;
}

/** @param {AbortSignal} signal */
async function show(signal) {
  const settings = readSettings(location.hash);
  const model = settings.model ? models.find(({ name }) => name === settings.model) : models[0];
  picker.replaceChildren(...models.map(({ name }) => new Option(name)));
  picker.value = model?.name ?? "";
  byId("picker").hidden = models.length === 0;
  byId("welcome").hidden = Boolean(model);
  byId("workspace").hidden = !model;
  document.title = model ? `${model.name} · isoquilt` : "isoquilt";
  if (scene?.model.id !== model?.id) {
    clearStage();
    scene = undefined;
  }
  byId("workspace").classList.toggle("opening", !scene);
  if (!model && settings.model) throw new Error(`there is no model named ${settings.model}`);
  if (!model) return;

  const next = await sceneOf(
    subjectOf(model, { ...settings, model: model.name }, await canMap(model), models),
  );
  signal.throwIfAborted();
  scene = next;
  showSummary(scene);
  showDisplay(scene);
  showResiduals(scene, goToResidual);
  offerResults();
  byId("workspace").classList.remove("opening");
  await showScene(scene, signal);
}

/** @param {boolean} relist Whether the server's models may have changed. */
async function refresh(relist) {
  const signal = latest();
  clearErrors();
  setBusy("scene", true);
  try {
    if (relist) models = await list("models");
    signal.throwIfAborted();
    await show(signal);
  } catch (error) {
    complain(error);
    byId("welcome").hidden = !byId("workspace").hidden;
  }
  if (!signal.aborted) setBusy("scene", false);
}

function offerResults() {
  if (scene) showResults(resultsOf(scene, pathOf(scene)));
}

/** @param {Partial<Settings>} changes */
function change(changes) {
  const settings = { ...readSettings(location.hash), model: picker.value, ...changes };
  history.replaceState(null, "", writeSettings(settings));
  refresh(false);
}

/** @param {string} model */
function open(model) {
  history.pushState(null, "", writeSettings({ ...DEFAULTS, model }));
  refresh(true);
}

/** @param {Residual} residual */
function goToResidual({ at }) {
  if (at.length > 2) change({ fix: String(at.slice(2)) });
  focusOn(at);
}

async function remove() {
  const name = picker.value;
  if (!confirm(`Delete the model “${name}”? Its dataset is kept.`)) return;
  await send(address(`v1/models/${name}`), { method: "DELETE" });
  open("");
}

picker.onchange = () => open(picker.value);
byId("refit").onclick = () =>
  scene?.dataset && offerFit(scene.dataset, open, { model: scene.model }).catch(complain);
byId("delete").onclick = () => remove().catch(complain);
byId("enter-key").onclick = async () => {
  if (await askForKey("The write key also reads. Leave this empty to forget the key.")) refresh(true);
};
window.onhashchange = () => refresh(true);
followDisplay(change);
followFiles(open);
onPathChange(offerResults);
refresh(true);
