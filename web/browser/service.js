// The real binary on a database of its own, and a proxy that puts it under a path prefix.

/** @import { AddressInfo } from "node:net" */
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer, request } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const BINARY = process.env.BINARY ?? fileURLToPath(new URL("../../target/debug/isoquilt", import.meta.url));

/** @param {string[]} flags */
export async function startService(...flags) {
  const folder = mkdtempSync(join(tmpdir(), "isoquilt-viewer-"));
  const places = ["--listen", "127.0.0.1:0", "--database", `sqlite://${folder}/viewer.db`];
  const child = spawn(BINARY, ["serve", ...places, ...flags], { stdio: ["ignore", "ignore", "pipe"] });
  const closed = once(child, "close");
  /** @type {string} */
  const url = await new Promise((resolve, reject) => {
    let log = "";
    createInterface(child.stderr).on("line", (line) => {
      log += `${line}\n`;
      const found = /listening on (http:[^\s"]+)/.exec(line);
      if (found) resolve(`${found[1]}/`);
    });
    closed.then(() => reject(new Error(`the service did not start:\n${log}`)), reject);
  });
  return {
    url,
    /**
     * Uploads a file and fits it, both as `name`.
     * @param {string} name
     * @param {string} file
     */
    async fit(name, file, query = "") {
      const steps = [
        [`datasets/${name}?${query}`, file],
        [`models/${name}?wait=120`, JSON.stringify({ dataset: name })],
      ];
      for (const [path, body] of steps) {
        const response = await fetch(`${url}v1/${path}`, { method: "PUT", body });
        assert.ok(response.ok, await response.text());
      }
    },
    async stop() {
      child.kill("SIGKILL");
      await closed;
      rmSync(folder, { recursive: true });
    },
  };
}

/** @param {string} target */
export async function startProxy(target) {
  const prefix = "/behind/a/proxy/";
  const server = createServer((incoming, outgoing) => {
    const { url = "", method, headers } = incoming;
    if (!url.startsWith(prefix)) return outgoing.writeHead(404).end();
    const onward = request(target + url.slice(prefix.length), { method, headers }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers)),
    );
    return incoming.pipe(onward.on("error", () => outgoing.destroy()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = /** @type {AddressInfo} */ (server.address());
  return { url: `http://127.0.0.1:${port}${prefix}`, stop: () => server.close().closeAllConnections() };
}
