"""Kills the service at random moments during uploads, appends, fits, updates and deletes.

Whatever it acknowledged must then be there, and whole. What it did not must be whole or absent.

    python checks/soak.py target/release/isoquilt --kills 50
"""

from __future__ import annotations

import argparse
import http.client
import json
import random
import threading
import time
from collections import Counter
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from postgres import Postgres
from service import Answer, Service, eventually
from terrain import Row, as_csv, from_csv, hills, survey

# Short leases and a quick sweeper, so that both are at work between kills.
FLAGS = ["--lease-seconds=1", "--max-job-attempts=1000", "--keep-unused-seconds=2"]
# One spline, and a model of tiles.
FITTED_SIZES = [200, 4000]
# Large enough to be written in several transactions.
BULK_SIZE = 250_000
LONGEST_LIFE = 2.5
PROBES = [(x, y) for x in range(100, 1000, 200) for y in (600, 750, 900)]


class Client:
    """Owns one name, so that it knows what that name must hold. Subclasses say what it does."""

    def __init__(self, service: Service, running: threading.Event, name: str, seed: str) -> None:
        self.service, self.running, self.name, self.draw = service, running, name, random.Random(seed)
        self.dataset = f"/v1/datasets/{name}"
        self.rows: list[Row] | None = None
        self.tally: Counter[str] = Counter()

    def send(self, method: str, path: str, body: str | None = None) -> Answer | None:
        """None if the service died first."""
        self.running.wait()
        with suppress(OSError, http.client.HTTPException):
            return self.service.request(method, path, body)
        return None

    def read(self, path: str, body: str | None = None) -> Answer:
        return eventually("the service answers", lambda: self.send("POST" if body else "GET", path, body))

    def write(self, what: str, method: str, path: str, body: str | None = None) -> bool:
        """Whether it was acknowledged."""
        answer = self.send(method, path, body)
        self.tally[what if answer else "cut off"] += 1
        if answer:
            answer.ok()
        return answer is not None

    def stored_rows(self) -> list[Row] | None:
        answer = self.read(f"{self.dataset}/points")
        return None if answer.status == 404 else from_csv(answer.ok())

    def expect_rows(self, wanted: list[Row] | None, acknowledged: bool) -> None:
        found = self.stored_rows()
        assert found == wanted or (found == self.rows and not acknowledged), f"{self.name} is not whole"
        self.rows = found

    def upload(self, rows: list[Row]) -> None:
        self.expect_rows(rows, self.write("uploads", "PUT", self.dataset, as_csv(rows)))

    def step(self) -> None:
        raise NotImplementedError

    def check(self) -> None:
        self.expect_rows(self.rows, acknowledged=True)

    def run(self, finished: threading.Event) -> None:
        while not finished.is_set():
            self.step()


class Uploader(Client):
    """Spends most of its time in the middle of an upload."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.files = [as_csv(survey(BULK_SIZE + more)) for more in range(2)]
        self.revision = 0

    def step(self) -> None:
        # Each revision's file differs from the last, so that its count tells which is stored.
        acknowledged = self.write("large uploads", "PUT", self.dataset, self.files[(self.revision + 1) % 2])
        answer = self.read(self.dataset)
        found = 0 if answer.status == 404 else answer.json()["revision"]
        assert found == self.revision + 1 or (found == self.revision and not acknowledged)
        self.revision = found
        if not acknowledged:
            self.check()

    def check(self) -> None:
        wanted = from_csv(self.files[self.revision % 2].encode()) if self.revision else None
        assert self.stored_rows() == wanted, f"{self.name} is not whole"


class Surveyor(Client):
    """Takes a dataset and its model through all their changes."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.model = f"/v1/models/{self.name}"
        self.lift = 0
        self.heights: list[float] | None = None
        self.version: Any = None

    def step(self) -> None:
        chance = self.draw.random()
        if self.rows is None or chance < 0.2:
            self.lift += 100
            self.upload(survey(self.draw.choice(FITTED_SIZES), self.lift))
        elif self.version is None or chance < 0.4:
            self.refit("fits", "PUT", self.model, json.dumps({"dataset": self.name}))
        elif chance < 0.85:
            lift = self.stored_lift()
            places = [(self.draw.uniform(50, 150), self.draw.uniform(50, 150)) for _ in range(20)]
            added = [(x, y, hills(x, y) + lift) for x, y in places]
            acknowledged = self.write("appends", "POST", f"{self.dataset}/points", as_csv(added))
            self.expect_rows(self.rows + added, acknowledged)
            self.refit("updates", "POST", f"{self.model}/update")
        elif chance < 0.92:
            self.expect_rows(None, self.write("deletes", "DELETE", self.dataset))
        else:
            if self.write("deletes", "DELETE", self.model) or self.read(self.model).status == 404:
                self.version = self.heights = None
        self.check()

    def stored_lift(self) -> float:
        assert self.rows
        return self.rows[0][2] - hills(0, 0)

    def stored_heights(self) -> list[float] | None:
        answer = self.read(f"{self.model}/points", json.dumps({"points": PROBES}))
        return None if answer.status == 404 else list(answer.json()["values"])

    def is_fit_of_the_rows(self, heights: list[float] | None) -> bool:
        wanted = [hills(x, y) + self.stored_lift() for x, y in PROBES]
        return heights is not None and all(abs(a - b) < 5 for a, b in zip(heights, wanted, strict=True))

    def last_job(self) -> Any:
        return next(iter(self.read(f"/v1/jobs?model={self.name}&limit=1").json()["items"]), None)

    def refit(self, what: str, method: str, path: str, body: str | None = None) -> None:
        before = self.last_job()
        acknowledged = self.write(what, method, path, body)
        if self.last_job() == before:
            assert not acknowledged, "an acknowledged job is lost"
            return

        def done() -> bool:
            heights, job = self.stored_heights(), self.last_job()
            assert heights == self.heights or self.is_fit_of_the_rows(heights), "neither version answers"
            assert job["state"] in ("queued", "running", "succeeded"), job
            time.sleep(0.05)
            return bool(job["state"] == "succeeded")

        eventually("the job succeeds", done)
        number = self.version["version"] if self.version else 0
        self.version, self.heights = self.read(self.model).json(), self.stored_heights()
        assert self.version["version"] == number + 1, "the job did not publish exactly once"
        assert self.version["dataset_revision"] == self.read(self.dataset).json()["revision"]
        assert self.is_fit_of_the_rows(self.heights)

    def check(self) -> None:
        super().check()
        assert self.stored_heights() == self.heights, f"the answers of {self.name} have changed"
        if self.version:
            assert self.read(self.model).json() == self.version
            # An export reads and verifies every tile.
            self.read(f"{self.model}/export").ok()


def soak(binary: str, database: str, kills: int, seed: int) -> Counter[str]:
    draw, running, finished = random.Random(seed), threading.Event(), threading.Event()
    with Service(binary, f"--database={database}", *FLAGS) as service, ThreadPoolExecutor(4) as threads:
        kinds = enumerate([Uploader, Surveyor, Surveyor, Surveyor])
        clients = [kind(service, running, f"client{n}", f"{seed}-{n}") for n, kind in kinds]

        def kill() -> None:
            running.clear()
            service.stop()
            service.start()
            running.set()

        running.set()
        runs = [threads.submit(client.run, finished) for client in clients]
        try:
            for _ in range(kills):
                if wait(runs, draw.uniform(0, LONGEST_LIFE), FIRST_EXCEPTION).done:
                    break
                kill()
        finally:
            finished.set()
            running.set()
        for run in runs:
            run.result()
        kill()
        for client in clients:
            client.check()
    return sum((client.tally for client in clients), Counter[str]())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--kills", type=int, default=50, help="on each database")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    with Postgres() as postgres:
        for name, database in [("SQLite", "sqlite://soak.db"), ("PostgreSQL", postgres.url())]:
            tally = soak(given.binary, database, given.kills, given.seed)
            assert tally["fits"] > 0, "the run was too short to show anything"
            counts = ", ".join(f"{count} {what}" for what, count in sorted(tally.items()))
            print(f"{name}: nothing lost in {given.kills} kills ({counts})")


if __name__ == "__main__":
    main()
