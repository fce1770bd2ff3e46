// Requests to the service: addresses, keys, and problem documents as errors.

/** @import { Parameters } from "../types.js" */
import { askForKey, heldKey, keyHeaders } from "./key.js";

/** Found from this file's own address, so that it holds behind a proxy's path prefix. */
export const ROOT = new URL("../..", import.meta.url).href;

const UNREACHABLE = "the server did not answer: check that it is running, and try again";
const LONGEST_PAGE = 1000;

/**
 * @param {string} path
 * @param {Parameters} parameters Those that are undefined or empty are left out.
 */
export function address(path, parameters = {}) {
  const pairs = Object.entries(parameters).map(([name, value]) => [name, String(value ?? "")]);
  const query = String(new URLSearchParams(pairs.filter(([, value]) => value !== "")));
  // These two need no escaping, and people read these addresses.
  return ROOT + path + (query && `?${query.replaceAll("%2C", ",").replaceAll("%3A", ":")}`);
}

/**
 * The cause that a problem document gives. A proxy's own error page has none.
 * @param {number} status
 * @param {Blob} body
 */
export async function refusal(status, body) {
  try {
    return new Error(JSON.parse(await body.text()).detail.toString());
  } catch {
    return new Error(status ? `the server answered with status ${status}` : UNREACHABLE);
  }
}

/**
 * Makes a request, and again with each key that the user offers for it.
 * @param {() => Promise<Response>} attempt
 * @param {"read" | "write"} need
 */
async function withKey(attempt, need) {
  for (;;) {
    const tried = heldKey();
    const response = await attempt().catch((error) => {
      throw error instanceof TypeError ? new Error(UNREACHABLE) : error;
    });
    if (response.ok) return response;
    const error = await refusal(response.status, await response.blob());
    if (response.status !== 401) throw error;
    const reason = `${tried ? "That key was refused. " : ""}This needs the server’s ${need} key.`;
    if (heldKey() === tried && !(await askForKey(reason)))
      throw new Error(`this needs the server’s ${need} key`);
  }
}

/**
 * @param {string} url
 * @param {RequestInit} options
 * @param {"read" | "write"} need
 */
export const send = (url, options = {}, need = options.method ? "write" : "read") =>
  withKey(() => fetch(url, { ...options, headers: keyHeaders() }), need);

/**
 * @param {string} url
 * @param {AbortSignal} [signal]
 */
export const getJson = async (url, signal) => (await send(url, { signal })).json();

/**
 * All the pages of a list. Their `next` links are right behind a proxy only if it is declared, so only
 * their queries are followed.
 * @param {string} resource
 */
export async function list(resource) {
  const items = [];
  for (let query = `?limit=${LONGEST_PAGE}`; query;) {
    const page = await getJson(`${ROOT}v1/${resource}${query}`);
    items.push(...page.items);
    query = page.next ? new URL(page.next, ROOT).search : "";
  }
  return items;
}

/**
 * Puts a file by XMLHttpRequest, since `fetch` tells nothing of an upload's progress.
 * @param {string} url
 * @param {Blob} file
 * @param {(share: number) => void} progress
 * @param {AbortSignal} signal
 */
export async function putFile(url, file, progress, signal) {
  /** @type {() => Promise<Response>} */
  const attempt = () =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const request = new XMLHttpRequest();
      request.open("PUT", url);
      for (const [name, value] of Object.entries(keyHeaders())) request.setRequestHeader(name, value);
      request.upload.onprogress = ({ loaded, total }) => progress(total ? loaded / total : 1);
      request.onload = () => resolve(new Response(request.responseText, { status: request.status }));
      request.onerror = () => reject(new Error("the upload broke off: check the file and the server"));
      request.onabort = () => reject(signal.reason);
      signal.addEventListener("abort", () => request.abort());
      request.send(file);
    });
  return (await withKey(attempt, "write")).json();
}

/** For work of which only the latest matters: each call aborts the signal that the one before it gave. */
export function superseding() {
  let controller = new AbortController();
  return () => {
    controller.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
