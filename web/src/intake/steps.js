// The dialog that takes data in: which of its steps shows, and the progress of the work between them.

import { superseding } from "../api/client.js";
import { byId, find } from "../dom.js";
import { explain } from "../notices.js";

const dialog = find("intake", HTMLDialogElement);
const latest = superseding();

dialog.onclose = () => dialog.open || latest();
for (const button of dialog.querySelectorAll("[data-cancel]")) button.addEventListener("click", closeIntake);

export function closeIntake() {
  dialog.close();
}

/**
 * @param {"choose" | "read" | "fit" | "work"} step
 * @param {string} title
 * @param {unknown} [error] Why the user is at this step again.
 */
export function showStep(step, title, error = "") {
  for (const form of dialog.querySelectorAll("form")) form.hidden = form.id !== `${step}-step`;
  byId("intake-title").textContent = title;
  byId("intake-error").textContent = explain(error);
  if (!dialog.open) dialog.showModal();
  byId(`${step}-first`).focus({ preventScroll: true });
  dialog.scrollTop = 0;
}

/**
 * Shows a progress bar. The signal aborts when the dialog closes or other work begins.
 * @param {string} title
 */
export function beginWork(title) {
  showStep("work", title);
  showProgress("Starting");
  return latest();
}

/**
 * @param {string} stage
 * @param {number} [share] None for work of unknown length.
 */
export function showProgress(stage, share) {
  const bar = find("progress", HTMLProgressElement);
  if (share === undefined) bar.removeAttribute("value");
  else bar.value = share;
  byId("progress-stage").textContent = explain(stage);
  byId("progress-share").textContent = share === undefined ? "" : `${Math.round(100 * share)} %`;
}
