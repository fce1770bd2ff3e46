// Messages that float over the page until they are dismissed or no longer hold.

import { byId, html } from "./dom.js";

/**
 * @param {string} message
 * @param {"error" | "note"} kind
 */
export function notify(message, kind = "note") {
  const notices = byId("notices");
  // Every tile of a layer fails with the same words.
  if ([...notices.querySelectorAll("p")].some((shown) => shown.textContent === message)) return;
  const close = html(
    "button",
    { className: "quiet", ariaLabel: "Dismiss", onclick: () => notice.remove() },
    "×",
  );
  const notice = html("div", { className: `notice ${kind}` }, html("p", {}, message), close);
  notices.append(notice);
}

/**
 * What went wrong, as a sentence; nothing for work that was called off.
 * @param {unknown} error
 */
export function explain(error) {
  if (error instanceof DOMException && error.name === "AbortError") return "";
  const message = error instanceof Error ? error.message : String(error);
  return message.charAt(0).toUpperCase() + message.slice(1);
}

/** @param {unknown} error */
export function complain(error) {
  const message = explain(error);
  if (message) notify(message, "error");
}

export function clearErrors() {
  for (const notice of byId("notices").querySelectorAll(".error")) notice.remove();
}
