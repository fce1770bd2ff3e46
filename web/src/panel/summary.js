// What a model is, how well it fits, and where it fits worst.

/** @import { Residual, Scene } from "../types.js" */
import { byId, html, showFacts, showWarnings } from "../dom.js";
import { bytes, exact, inRange, significant } from "../numbers.js";

/** An error below this share of the range is only rounding. */
const NOISE = 1e-8;

/** @param {Scene} scene */
export function showSummary({ model, field, dataset, warnings }) {
  const { range, method, validation, residuals } = model.field_reports?.[field] ?? model;
  const rms = (/** @type {number} */ error) =>
    `${error > NOISE * (range[1] - range[0]) ? significant(error) : 0} RMS`;
  byId("title").textContent = model.name;
  byId("subtitle").textContent =
    `Version ${model.version} · ${model.crs ?? "no CRS"} · ${bytes(model.storage.bytes)}`;
  showFacts(byId("facts"), [
    ["Data", dataset && `${exact(dataset.count)} ${dataset.kind === "raster" ? "cells" : "points"}`],
    ["Range", range.map((value) => inRange(value, range)).join(" to ")],
    ["Method", method.type],
    ["Misfit at the data", rms(residuals.rms)],
    ["Error at left-out points", validation && rms(validation.rmse)],
  ]);
  showWarnings(byId("warnings"), [...model.warnings, ...warnings]);
  byId("refit").hidden = !dataset;
}

/**
 * @param {Scene} scene
 * @param {(residual: Residual) => void} chosen
 */
export function showResiduals({ residuals, report }, chosen) {
  const rows = residuals.map((item, index) => {
    const rank = String(index + 1);
    const pin = html(
      "button",
      { type: "button", className: "pin", ariaLabel: `Go to residual ${rank}` },
      rank,
    );
    const cells = [item.observed, item.predicted, item.residual].map((value) => inRange(value, report.range));
    return html(
      "tr",
      { onclick: () => chosen(item) },
      ...[pin, ...cells].map((cell) => html("td", {}, cell)),
    );
  });
  byId("residual-rows").replaceChildren(...rows);
  byId("residual-table").hidden = rows.length === 0;
}
