"""Starts the real binary and speaks HTTP to it, for every check."""

from __future__ import annotations

import http.client
import json
import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

# Only so that a hang ends.
PATIENCE = 300.0

T = TypeVar("T")
Body = bytes | str | Iterable[bytes] | None


@dataclass(frozen=True)
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def ok(self) -> bytes:
        """The body of a success."""
        assert 200 <= self.status < 300, f"{self.status}: {self.body[:500]!r}"
        return self.body

    def json(self) -> Any:
        return json.loads(self.ok())

    def problem(self, status: int) -> str:
        """The `detail` of a problem document with this status."""
        assert self.status == status, f"{self.status}: {self.body[:500]!r}"
        assert self.headers["content-type"] == "application/problem+json"
        return str(json.loads(self.body)["detail"])


def eventually(what: str, ask: Callable[[], T | None], seconds: float = PATIENCE) -> T:
    """Asks until the answer is true."""
    deadline = time.monotonic() + seconds
    while not (answer := ask()):
        assert time.monotonic() < deadline, f"waited {seconds} s in vain until {what}"
        time.sleep(0.01)
    return answer


def best_seconds(work: Callable[[], object], runs: int = 3) -> float:
    """The least time of several runs."""

    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(runs))


class Service:
    """`isoquilt serve` on a free port and, unless a flag names one, an empty database.

    `wrapper` is a command that runs the binary in its own place, such as `prlimit`.
    """

    def __init__(self, binary: str | Path, *flags: str, wrapper: Sequence[str] = ()) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="isoquilt-")
        self.folder = Path(self._temporary.name)
        self.command = [*wrapper, str(Path(binary).resolve()), "serve", *flags]
        self.start()

    def start(self) -> None:
        """Also starts it again, on the same database, after `stop`."""
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("ISOQUILT_")}
        # At the lowest priority, a check that keeps the cores busy would starve its own fits.
        own = {"ISOQUILT_LISTEN": "127.0.0.1:0", "ISOQUILT_FIT_NICENESS": "0"}
        with (self.folder / "log").open("wb") as log:
            self.process = subprocess.Popen(self.command, cwd=self.folder, env=inherited | own, stderr=log)

        def listening() -> re.Match[str] | None:
            assert self.process.poll() is None, f"the service did not start:\n{self.log()}"
            return re.search(r'listening on http://([^\s"]+)[\s"]', self.log())

        self.address = eventually("the service listens", listening)[1]
        self.url = f"http://{self.address}"

    def stop(self, how: signal.Signals = signal.SIGKILL) -> int:
        self.process.send_signal(how)
        return self.process.wait(PATIENCE)

    def log(self) -> str:
        return (self.folder / "log").read_text(errors="replace")

    def peak_kibibytes(self) -> int:
        """The most memory that it has held since it started."""
        found = re.search(r"VmHWM:\s+(\d+) kB", Path(f"/proc/{self.process.pid}/status").read_text())
        assert found
        return int(found[1])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self.stop()
        if failure is not None:
            print(f"the end of the service's log:\n{self.log()[-4000:]}")
        self._temporary.cleanup()

    def request(
        self, method: str, path: str, body: Body = None, headers: Mapping[str, str] | None = None
    ) -> Answer:
        connection = http.client.HTTPConnection(self.address, timeout=PATIENCE)
        try:
            content = body.encode() if isinstance(body, str) else body
            connection.request(method, path, content, dict(headers or {}))
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())
        finally:
            connection.close()

    def get(self, path: str) -> Answer:
        return self.request("GET", path)

    def put(self, path: str, body: Body) -> Answer:
        return self.request("PUT", path, body)

    def post(self, path: str, body: Body = None) -> Answer:
        return self.request("POST", path, body)

    def delete(self, path: str) -> Answer:
        return self.request("DELETE", path)

    def upload(self, name: str, file: Body) -> Any:
        """`name` may end in a query string. Returns the dataset."""
        return self.put(f"/v1/datasets/{name}", file).json()

    def fit(self, name: str, request: Mapping[str, Any]) -> Any:
        """Waits for the fit, and returns the model."""
        answer = self.put(f"/v1/models/{name}?wait={PATIENCE - 10}", json.dumps(request))
        assert answer.status == 200, f"{answer.status}: {answer.body[:500]!r}"
        return answer.json()
