// Round numbers, and how numbers are written.

const LEADS = [1, 2, 2.5, 5];
/** Fewer digits than a double holds, so that 3 × 0.1 is written as 0.3. */
const CLEAN_DIGITS = 12;
const MOST_DECIMALS = 9;

/** @param {number} value */
export const clean = (value) => Number(value.toPrecision(CLEAN_DIGITS));

/** @param {number} step The round numbers from a tenth of it to ten times it, rising. */
function roundsNear(step) {
  const exponent = Math.floor(Math.log10(step));
  return [-1, 0, 1].flatMap((shift) => LEADS.map((lead) => Number(`${lead}e${exponent + shift}`)));
}

/**
 * The round number (1, 2, 2.5 or 5 times a power of ten) nearest in ratio.
 * @param {number} step
 */
export function roundStep(step) {
  if (!(step > 0 && step < Infinity)) return 1;
  const miss = (/** @type {number} */ round) => Math.abs(Math.log(round / step));
  return roundsNear(step).reduce((best, round) => (miss(round) < miss(best) ? round : best));
}

/**
 * The next round number above or below.
 * @param {number} step
 * @param {number} direction
 */
export function nextStep(step, direction) {
  const rounds = roundsNear(step);
  return (
    (direction > 0 ? rounds.find((round) => round > step) : rounds.findLast((round) => round < step)) ?? step
  );
}

/**
 * The multiples of `step` within a range.
 * @param {number[]} range
 * @param {number} step
 */
export function multiples([low, high], step) {
  const first = Math.ceil(clean(low / step));
  const length = Math.floor(clean(high / step)) - first + 1;
  return Array.from({ length }, (_, index) => clean((first + index) * step));
}

/**
 * About `count` round values within a range, each with its label.
 * @param {number[]} range
 * @param {number} count
 */
export function ticks([low, high], count) {
  const step = roundStep((high - low) / Math.max(count, 2));
  return multiples([low, high], step).map((value) => ({ value, label: exact(value) }));
}

/** @param {string} text */
const withMinusSign = (text) => text.replace(/^-/, "−");

/**
 * A round number, with all its digits.
 * @param {number} value
 */
export function exact(value) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-6 || size >= 1e12)) return withMinusSign(clean(value).toExponential());
  return withMinusSign((value + 0).toLocaleString("en", { maximumSignificantDigits: CLEAN_DIGITS }));
}

/**
 * A value with just enough decimals to show a difference of `resolution`.
 * @param {number} value
 * @param {number} resolution
 */
export function fixed(value, resolution) {
  if (!(resolution > 0)) return significant(value, 6);
  const decimals = Math.max(0, -Math.floor(Math.log10(resolution)));
  if (decimals > MOST_DECIMALS) return significant(value, 6);
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return withMinusSign((Number(value.toFixed(decimals)) + 0).toLocaleString("en", digits));
}

/** @param {number} value */
export const significant = (value, digits = 3) => exact(Number(value.toPrecision(digits)));

/**
 * A value of a field, to a thousandth of the field's range or finer.
 * @param {number} value
 * @param {number[]} range
 */
export const inRange = (value, [low, high]) => fixed(value, (high - low) / 2000);

/** @param {number} count */
export function bytes(count) {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(count, 1)) / 3));
  return `${significant(count / 1000 ** power)} ${["bytes", "kB", "MB", "GB"][power]}`;
}

/** @param {number} length */
export const metres = (length) =>
  length >= 1000 ? `${significant(length / 1000, 4)} km` : `${significant(length, 4)} m`;
