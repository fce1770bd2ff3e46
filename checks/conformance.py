"""Schemathesis against `openapi.yaml`: no request gets a 5xx, or an answer that the document does not allow.

python checks/conformance.py target/debug/isoquilt
"""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path

from service import Service

DOCUMENT = Path(__file__).resolve().parent.parent / "openapi.yaml"
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]
# Low, so that a generated size is either refused or quick.
LIMITS = ["--max-grid-cells=300000", "--max-batch-points=10000", "--max-coefficients=100000"]
SURVEY = "lon,lat,z,rain\n" + "".join(
    f"{10 + n % 7 / 50},{45 + n // 7 / 50},{100 + n * 37 % 50},{n}\n" for n in range(49)
)
# Random names would all be 404, and so reach little. Most requests get one that exists.
HOOKS = """
import zlib
import schemathesis

@schemathesis.hook
def before_call(context, case, kwargs):
    given = case.path_parameters or {}
    if zlib.crc32(repr((given, case.query, case.body)).encode()) % 8 == 0:
        return
    changes = case.method in ("PUT", "DELETE") or case.path.startswith("/v1/datasets")
    for parameter in {"name", "collection"} & given.keys():
        given[parameter] = "scratch" if changes else "survey"
    if isinstance(case.body, dict) and isinstance(case.body.get("dataset"), str):
        case.body["dataset"] = "survey"
    if case.query and isinstance(case.query.get("wait"), int | float) and case.query["wait"] > 5:
        case.query["wait"] = 5
"""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--examples", default="15", help="for each operation")
    parser.add_argument("--seed", default="1")
    given = parser.parse_args()
    with Service(given.binary, *LIMITS) as service:
        for name in ("survey", "scratch"):
            service.upload(name, SURVEY)
            service.fit(name, {"dataset": name})
        (service.folder / "hooks.py").write_text(HOOKS)
        (service.folder / "schemathesis.toml").write_text('hooks = "hooks"\n')
        command = [
            *(sys.executable, "-m", "schemathesis.cli", "run", str(DOCUMENT), f"--url={service.url}"),
            f"--checks={','.join(CHECKS)}",
            "--phases=coverage,fuzzing",
            f"--max-examples={given.examples}",
            f"--seed={given.seed}",
            *("--no-shrink", "--suppress-health-check=all", "--warnings=off", "--request-timeout=60"),
        ]
        status = subprocess.run(command, cwd=service.folder).returncode
        faults = [line for line in service.log().splitlines() if "ERROR" in line]
        assert not faults, "\n".join(faults[:20])
        return status


if __name__ == "__main__":
    sys.exit(main())
