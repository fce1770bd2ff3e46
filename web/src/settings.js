// The user's choices, which live in the address's fragment so that a view can be sent as a link.

/** @import { Settings } from "./types.js" */

/** @type {Settings} */
export const DEFAULTS = {
  model: "",
  field: "",
  minus: "",
  view: "",
  color: "",
  palette: "",
  interval: "",
  exaggeration: "",
  fix: "",
  shade: true,
  contours: true,
  lines: true,
  observations: false,
  residuals: false,
};

/**
 * @param {string} fragment
 * @returns {Settings}
 */
export function readSettings(fragment) {
  const given = new URLSearchParams(fragment.replace(/^#/, ""));
  const entries = Object.entries(DEFAULTS).map(([name, usual]) => {
    const text = given.get(name);
    return [name, text === null ? usual : typeof usual === "boolean" ? text === "true" : text];
  });
  return Object.fromEntries(entries);
}

/** @param {Settings} settings */
export function writeSettings(settings) {
  const usual = new Map(Object.entries(DEFAULTS));
  const changed = Object.entries(settings).filter(([name, value]) => value !== usual.get(name));
  return `#${new URLSearchParams(changed.map(([name, value]) => [name, String(value)]))}`;
}
