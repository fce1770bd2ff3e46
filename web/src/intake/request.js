// From a file's name and a filled form to the names and the body that the service takes.

const LONGEST_NAME = 64;
/** Room for a number that makes a name unique. */
const SUFFIX_ROOM = 6;

/**
 * A valid name like the file's that is not yet taken, since a `PUT` would replace what has it.
 * @param {string} filename
 * @param {string[]} taken
 */
export function freeName(filename, taken) {
  const stem = filename.replace(/\.(gz|zip)$/i, "").replace(/\.[a-z]\w*$/i, "");
  const plain = stem.normalize("NFKD").replace(/\p{Mark}/gu, "");
  const words = plain.replace(/[^\w.-]+/g, "-").replace(/^[_.-]+|-+$/g, "");
  const base = words.slice(0, LONGEST_NAME - SUFFIX_ROOM) || "survey";
  let name = base;
  for (let number = 2; taken.includes(name); number++) name = `${base}-${number}`;
  return name;
}

/** @param {string} text */
function methodSettings(text) {
  try {
    const settings = JSON.parse(text || "{}");
    if (settings?.constructor === Object) return settings;
  } catch {
    // The message below serves for this too.
  }
  throw new Error('write the method’s settings as a JSON object, such as {"smoothing": "auto"}');
}

/**
 * The body of a fit, with nothing in it that the form leaves at its default.
 * @param {string} dataset
 * @param {FormData} form
 */
export function fitRequest(dataset, form) {
  const text = (/** @type {string} */ name) => String(form.get(name) ?? "");
  const number = (/** @type {string} */ name) => (text(name) === "" ? null : Number(text(name)));
  const values = form.getAll("values");
  if (values.length === 0) throw new Error("choose at least one column to fit");
  if (text("sigma") && values.length > 1)
    throw new Error("standard errors go with one column: fit one, or choose none");
  const method = { type: text("method"), ...methodSettings(text("settings").trim()) };
  const bounds = [number("low"), number("high")];
  return {
    dataset,
    values,
    sigma: text("sigma") ? [text("sigma")] : undefined,
    method: JSON.stringify(method) === '{"type":"auto"}' ? undefined : method,
    mask: text("mask") === "distance" ? { distance: number("distance") } : text("mask") || undefined,
    bounds: bounds.some((bound) => bound !== null) ? bounds : undefined,
    tolerance: number("tolerance") ?? undefined,
    breaklines: text("breaklines") || undefined,
    faults: text("faults") || undefined,
    shoreline: text("shoreline")
      ? { polygon: text("shoreline"), value: number("shore") ?? undefined }
      : undefined,
  };
}
