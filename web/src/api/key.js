// The key that the server asks for. It is kept for this tab only, and never put in an address.

import { byId, find } from "../dom.js";

const STORED_AS = `isoquilt-key ${new URL("../..", import.meta.url).pathname}`;

/** @type {Promise<boolean> | undefined} */
let asking;
/** @type {string | undefined} */
let key;

export function heldKey() {
  try {
    key ??= sessionStorage.getItem(STORED_AS) ?? "";
  } catch {
    // Storage is switched off, so the key lasts only as long as the page.
  }
  return key ?? "";
}

/** @param {string} given */
function hold(given) {
  key = given;
  try {
    sessionStorage.setItem(STORED_AS, given);
  } catch {
    // As above.
  }
}

/** @returns {Record<string, string>} */
export const keyHeaders = () => (heldKey() ? { Authorization: `Bearer ${heldKey()}` } : {});

/**
 * Asks the user, once for all the requests that are waiting. True if they answered.
 * @param {string} reason
 */
export function askForKey(reason) {
  asking ??= new Promise((resolve) => {
    const [dialog, input] = [find("key-dialog", HTMLDialogElement), find("key", HTMLInputElement)];
    byId("key-reason").textContent = reason;
    byId("key-cancel").onclick = () => dialog.close();
    input.value = "";
    dialog.returnValue = "";
    dialog.onclose = () => {
      const answered = dialog.returnValue === "use";
      if (answered) hold(input.value.trim());
      asking = undefined;
      resolve(answered);
    };
    dialog.showModal();
  });
  return asking;
}
