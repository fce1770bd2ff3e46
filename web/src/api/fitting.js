// Queues a fit and follows its job.

/** @import { Job } from "../types.js" */
import { address, getJson, send } from "./client.js";

const POLL_MILLISECONDS = 200;

/**
 * Returns when the model answers. If `signal` aborts first, the job is cancelled.
 * @param {string} name
 * @param {object} request
 * @param {(job: Job) => void} progress
 * @param {AbortSignal} signal
 */
export async function fitModel(name, request, progress, signal) {
  // This one is not aborted, or a job might be queued whose id we never learn.
  const queued = await send(address(`v1/models/${name}`), { method: "PUT", body: JSON.stringify(request) });
  /** @type {Job} */
  let job = await queued.json();
  const url = address(`v1/jobs/${job.id}`);
  while (job.state === "queued" || job.state === "running") {
    if (signal.aborted) {
      await send(url, { method: "DELETE" });
      throw signal.reason;
    }
    progress(job);
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    job = await getJson(url);
  }
  if (job.state !== "succeeded") throw new Error(job.error?.detail ?? "the fit was cancelled");
}
