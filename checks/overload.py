"""Sends input past each default limit to a server that may use 1 GB of address space.

Each must be refused promptly and by the limit's name, and the server must then answer as before.

    python checks/overload.py target/debug/isoquilt
"""

from __future__ import annotations

import gzip
import json
import re
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from service import Answer, Service
from terrain import as_csv, survey

CAP = 1_000_000_000
# Far more than any takes, and far less than the work that is refused would.
PROMPT_SECONDS = 20
MEGABYTE = 1 << 20
# The default of 8 GiB is refused in the same way, but only after as much has been unpacked.
UNPACKED_BYTES = 256 * MEGABYTE


def repeated(start: bytes, piece: bytes, megabytes: int) -> Iterator[bytes]:
    """A body of no declared length."""
    yield start
    yield from [piece * (MEGABYTE // len(piece))] * megabytes


def excesses(service: Service) -> list[tuple[str, Callable[[], Answer]]]:
    model, dataset = "/v1/models/hills", "/v1/datasets/hills"
    global_fit = json.dumps({"dataset": "many", "method": {"type": "radial"}})
    lattice_fit = json.dumps({"dataset": "many", "method": {"type": "polynomial", "spacing": 0.001}})
    bomb = gzip.compress(b"x,y,z\n") + gzip.compress((b" " * 1023 + b"\n") * 1024) * 4096
    return [
        ("max-upload-bytes", lambda: service.request("PUT", dataset, b"", {"content-length": str(3 << 30)})),
        ("max-unpacked-bytes", lambda: service.put(dataset, bomb)),
        ("max-columns", lambda: service.put(dataset, ("1," * 100_000 + "1\n") * 5)),
        ("max-line-bytes", lambda: service.put(dataset, repeated(b"x,y,z\n1,2,", b"3", 1200))),
        ("max-json-depth", lambda: service.put(dataset, "[" * 1_000_000)),
        ("max-json-depth", lambda: service.put(model, "[" * 1_000_000)),
        ("max-document-bytes", lambda: service.put(model, repeated(b"{", b" ", 1200))),
        ("max-batch-bytes", lambda: service.post(f"{model}/points", repeated(b"{", b" ", 1200))),
        ("max-batch-points", lambda: service.post(f"{model}/points", batch(20_000_000))),
        ("max-batch-points", lambda: service.post(f"{model}/points", "1,1\n" * 30_000_000)),
        ("max-batch-points", lambda: service.get(f"{model}/line?path=0,0|9,9&step=1e-9")),
        ("max-grid-cells", lambda: service.get(f"{model}/grid?size=100000,100000")),
        ("max-grid-cells", lambda: service.get(f"{model}/bands?cell=1e-6")),
        ("max-contour-levels", lambda: service.get(f"{model}/contours?interval=1e-9")),
        ("max-query-work", lambda: service.get(f"{model}/grid?size=8000,8000")),
        ("max-solve-points", lambda: service.put(f"{model}?wait=60", global_fit)),
        ("max-coefficients", lambda: service.put(f"{model}?wait=60", lattice_fit)),
    ]


def batch(count: int) -> bytes:
    return b'{"points": [' + b"[1,1]," * (count - 1) + b"[1,1]]}"


def crowd(service: Service) -> None:
    """Bodies that are each within their limit, but together would pass the cap."""
    with ThreadPoolExecutor(12) as threads:
        body = b'{"points": [[1, 1]]}' + b" " * (100 * MEGABYTE)
        answers = list(threads.map(lambda _: service.post("/v1/models/hills/points", body), range(12)))
    refusals = [answer.problem(429) for answer in answers if answer.status != 200]
    assert all("--max-buffered-bytes" in refusal for refusal in refusals) and len(refusals) < len(answers)
    print(f"max-buffered-bytes: {len(refusals)} of {len(answers)} turned away")


def main(binary: str) -> None:
    flag = f"--max-unpacked-bytes={UNPACKED_BYTES}"
    with Service(binary, flag, wrapper=["prlimit", f"--as={CAP}"]) as service:
        service.upload("many", as_csv(survey(20_000)))
        service.upload("hills", as_csv(survey(1500)))
        service.fit("hills", {"dataset": "hills", "method": {"type": "spline"}, "tolerance": 0})

        def state() -> list[bytes]:
            paths = ["datasets/hills", "models/hills", "models/hills/grid?size=30,30"]
            return [service.get(f"/v1/{path}").ok() for path in paths]

        before = state()
        for limit, send in excesses(service):
            began = time.monotonic()
            answer = send()
            seconds = time.monotonic() - began
            # A limit that shows only during the fit fails its job.
            detail = answer.problem(422 if limit == "max-coefficients" and answer.status == 422 else 413)
            assert f"--{limit} is" in detail, f"{limit}: {detail}"
            assert seconds < PROMPT_SECONDS and state() == before, limit
            print(f"{limit}: refused in {seconds:.2f} s")
        crowd(service)
        assert state() == before
        assert service.fit("many", {"dataset": "many"})["version"] == 1
        status = Path(f"/proc/{service.process.pid}/status").read_text()
        print(*re.findall(r"Vm(?:Peak|HWM):.*", status), sep="\n")


if __name__ == "__main__":
    main(sys.argv[1])
