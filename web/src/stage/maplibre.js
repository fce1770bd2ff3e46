// Loads MapLibre GL from where the server says it is: in the binary, or at its pinned public address.

import { html } from "../dom.js";

/** A network that drops packets never refuses; after this long the plan view takes over. */
const PATIENCE_MILLISECONDS = 10_000;

/** @type {Promise<typeof import("maplibre-gl")> | undefined} */
let loading;

/** The library, or an error that says why there is none. */
export function loadMapLibre() {
  loading ??= new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error("MapLibre GL took too long to load")), PATIENCE_MILLISECONDS);
    if (!hasWebGl()) throw new Error("this browser has no WebGL 2");
    fetchVerified().then(resolve, () => reject(new Error("MapLibre GL could not be loaded")));
  });
  return loading;
}

function hasWebGl() {
  const context = html("canvas").getContext("webgl2");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return context !== null;
}

async function fetchVerified() {
  const pinned = new URL("../maplibre.json", import.meta.url);
  /** @type {{base: string, integrity: Record<string, string>}} */
  const { base, integrity } = await (await fetch(pinned)).json();
  const file = (/** @type {string} */ name) => ({
    src: new URL(base + name, pinned).href,
    integrity: integrity[name],
  });
  const [main, worker] = [file("maplibre-gl.mjs"), file("maplibre-gl-worker.mjs")];
  // Neither `import()` nor `new Worker()` checks a hash. So a script element verifies the module, which
  // the import then finds loaded; and the worker starts from a verified copy in memory.
  const [workerCode] = await Promise.all([
    fetch(worker.src, { integrity: worker.integrity }).then((response) => response.text()),
    new Promise((onload, onerror) =>
      document.head.append(html("script", { type: "module", ...main, onload, onerror })),
    ),
  ]);
  /** @type {typeof import("maplibre-gl")} */
  const maplibre = await import(main.src);
  maplibre.setWorkerUrl(URL.createObjectURL(new Blob([workerCode], { type: "text/javascript" })));
  return maplibre;
}
