// Turns settings, which may be empty or stale, into choices that hold for one model.

/** @import { Mode, Model, Quantity, Settings, Subject } from "./types.js" */
import { clean, roundStep } from "./numbers.js";
import { WGS84, isGeographic } from "./places.js";

const USUAL_LEVELS = 25;
/** Web Mercator ends at 85°, and is of little use for a survey that lies wholly past this. */
const POLAR = 80;

/** @param {string} text */
export const positive = (text) => (Number(text) > 0 && Number(text) < Infinity ? Number(text) : undefined);

/**
 * @param {Settings} settings
 * @param {number[]} range
 */
export const intervalFor = (settings, [low, high]) =>
  positive(settings.interval) ?? roundStep((high - low) / USUAL_LEVELS);

/**
 * The views that can show a model, the best first.
 * @param {Model} model
 * @param {boolean} mapping Whether MapLibre is at hand.
 * @returns {Mode[]}
 */
export function modesOf(model, mapping) {
  if (model.dimensions === 1) return ["plot"];
  const [, south, , north] = model.data_extent;
  const polar = isGeographic(model) && (south > POLAR || north < -POLAR);
  return mapping && model.crs && model.dimensions === 2 && !polar ? ["map", "3d", "plan"] : ["plan"];
}

/**
 * @param {Model} model
 * @param {string} asked
 */
function sliceOf({ dimensions, data_extent: extent }, asked) {
  const given = asked.split(",").map(parseFloat);
  return extent.slice(2, dimensions).map((low, index) => {
    const high = extent[dimensions + 2 + index];
    return Number.isFinite(given[index]) ? given[index] : clean((low + high) / 2);
  });
}

/**
 * @param {Model} model
 * @param {Settings} settings
 * @param {boolean} mapping Whether MapLibre is at hand.
 * @param {Model[]} models All that the server has.
 * @returns {Subject}
 */
export function subjectOf(model, settings, mapping, models = []) {
  const field = model.fields.includes(settings.field) ? settings.field : model.fields[0];
  const report = model.field_reports?.[field] ?? model;
  const modes = modesOf(model, mapping);
  const mode = modes.find((offered) => offered === settings.view) ?? modes[0];
  const mapped = mode === "map" || mode === "3d";
  /** @type {Quantity[]} */
  const quantities = report.validation ? ["slope", "none", "sigma"] : ["slope", "none"];
  const comparable = models.filter(
    (other) =>
      other.name !== model.name &&
      model.dimensions > 1 &&
      other.dimensions === 2 &&
      !other.crs === !model.crs,
  );
  return {
    model,
    comparable,
    minus: comparable.find(({ name }) => name === settings.minus),
    settings,
    field,
    report,
    fix: sliceOf(model, settings.fix),
    mode,
    modes,
    crs: mapped && model.crs !== WGS84 ? WGS84 : undefined,
    geographic: mapped || isGeographic(model),
    quantity: quantities.find((offered) => offered === settings.color) ?? "value",
    interval: intervalFor(settings, report.range),
  };
}
