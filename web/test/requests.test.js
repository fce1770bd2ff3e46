import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { curl } from "../src/api/curl.js";
import { parseObservations } from "../src/api/observations.js";
import { fitRequest, freeName } from "../src/intake/request.js";

test("any file gets a valid name that replaces nothing", () => {
  const files = ["Höhen (final).CSV", "bay.csv.gz", "測量.xlsx", "_v1.2.laz"];
  assert.deepEqual(
    files.map((file) => freeName(file, ["bay", "bay-2"])),
    ["Hohen-final", "bay-3", "survey", "v1.2"],
  );
  const long = "a".repeat(200);
  assert.match(freeName(long, [freeName(long, [])]), /^a{1,62}-2$/);
});

/** @param {string} query */
function requestFrom(query) {
  const form = new FormData();
  for (const [name, value] of new URLSearchParams(query)) form.append(name, value);
  return JSON.parse(JSON.stringify(fitRequest("bay", form)));
}

test("a fit asks only for what was chosen", () => {
  assert.deepEqual(requestFrom("values=z&method=auto&mask=&low="), { dataset: "bay", values: ["z"] });
  assert.deepEqual(
    requestFrom('values=z&method=spline&settings={"power":1}&mask=distance&distance=5&low=0&tolerance=0'),
    {
      dataset: "bay",
      values: ["z"],
      method: { type: "spline", power: 1 },
      mask: { distance: 5 },
      bounds: [0, null],
      tolerance: 0,
    },
  );
  assert.throws(() => requestFrom("method=auto"), /at least one column/);
  assert.throws(() => requestFrom("values=z&settings=[1]"), /JSON object/);
});

test("a shell hands curl the words as they were meant", () => {
  const words = ["--json", `{"values":["it's $HOME; \`x\`"]}`, "http://localhost/line?path=1,2|3,4&a=b"];
  const script = `curl() { printf '%s\\n' "$@"; }; ${curl(words, true)}`;
  const heard = execFileSync("/bin/sh", ["-c", script], { env: { ISOQUILT_KEY: "k" }, encoding: "utf8" });
  assert.deepEqual(heard.trimEnd().split("\n"), ["-H", "Authorization: Bearer k", ...words]);
});

test("observations are found under a quoted name, without the rows that lack them", () => {
  const text = 'x,y,"a,""b""\nc",z\n1,2,3,\n4,5,,6\n';
  assert.deepEqual(parseObservations(text, 2, 'a,"b"\nc'), [[1, 2, 3]]);
  assert.deepEqual(parseObservations(text, 2, "z"), [[4, 5, 6]]);
});
