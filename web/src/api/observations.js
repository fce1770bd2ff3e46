// Reads the CSV that the service gives of a dataset: a header, and then numbers.

/**
 * The names in the header, and where the rows begin.
 * @param {string} text
 */
function readHeader(text) {
  const cell = /(?:"((?:[^"]|"")*)"|([^,\r\n]*))(,|\r?\n|$)/y;
  const names = [];
  for (let found = cell.exec(text); found; found = found[3] === "," ? cell.exec(text) : null) {
    names.push(found[1]?.replaceAll('""', '"') ?? found[2]);
  }
  return { names, end: cell.lastIndex };
}

/**
 * The coordinates and then the value of each row that has one for `field`.
 * @param {string} text
 * @param {number} dimensions
 * @param {string} field
 */
export function parseObservations(text, dimensions, field) {
  const { names, end } = readHeader(text);
  // A name that a spreadsheet would take for a formula comes with an apostrophe before it.
  const column = names.findIndex((name) => name === field || name === `'${field}`);
  const observation = (/** @type {string[]} */ cells) =>
    [...cells.slice(0, dimensions), cells[column]].map(parseFloat);
  const rows = text.slice(end).split("\n");
  return rows.map((row) => observation(row.split(","))).filter((row) => row.every(Number.isFinite));
}
