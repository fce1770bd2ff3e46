"""An operator's bad days: the database goes down, the disk fills, a worker dies, a backup is needed.

python checks/recovery.py target/debug/isoquilt
"""

from __future__ import annotations

import json
import resource
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from typing import Any

from postgres import Postgres, program
from service import Service, eventually
from terrain import as_csv, from_csv, survey

ROWS = survey(4000)
FIT = json.dumps({"dataset": "hills"})


def stock(service: Service) -> Any:
    service.upload("hills", as_csv(ROWS))
    service.fit("hills", {"dataset": "hills"})
    return grid(service)


def grid(service: Service) -> Any:
    return service.get("/v1/models/hills/grid?size=20,20").json()


def assert_whole(service: Service, expected: Any) -> None:
    assert grid(service) == expected
    assert from_csv(service.get("/v1/datasets/hills/points").ok()) == ROWS


def start_slow_fit(service: Service) -> str:
    service.upload("slow", as_csv(survey(60_000)))
    job = str(service.put("/v1/models/slow", json.dumps({"dataset": "slow"})).headers["location"])
    await_state(service, job, "running")
    return job


def await_state(service: Service, job: str, state: str) -> None:
    def reached() -> bool:
        found = service.get(job).json()
        assert found["state"] in ("queued", "running", state), found
        time.sleep(0.02)
        return bool(found["state"] == state)

    eventually(f"the job is {state}", reached)


def database_down(binary: str, postgres: Postgres) -> None:
    with Service(binary, f"--database={postgres.create('outage')}") as service:
        expected = stock(service)
        job = start_slow_fit(service)
        postgres.crash()
        assert "database" in service.get("/readyz").problem(503)
        refused = service.put("/v1/models/other", FIT)
        assert "database" in refused.problem(503) and refused.headers["retry-after"]
        assert service.get("/healthz").status == 200
        assert grid(service) == expected
        assert b"isoquilt_database_up 0" in service.get("/metrics").ok()

        postgres.start()
        eventually("the service is ready", lambda: service.get("/readyz").status == 200)
        await_state(service, job, "succeeded")
        assert_whole(service, expected)
        assert postgres.password not in service.log()


def wrong_certificate(binary: str, postgres: Postgres) -> None:
    unverifiable = postgres.url().split("&sslrootcert")[0]
    command = [binary, "serve", "--listen=127.0.0.1:0", f"--database={unverifiable}"]
    refusal = subprocess.run(command, capture_output=True, text=True, timeout=60).stderr
    assert "certificate" in refusal and postgres.password not in refusal, refusal


def frozen_worker(binary: str, postgres: Postgres) -> None:
    """With the default lease, so that the time until the job is taken up is what users get."""
    database = f"--database={postgres.create('replicas')}"
    with Service(binary, database, "--workers=1") as first:
        job = start_slow_fit(first)
        first.process.send_signal(signal.SIGSTOP)
        frozen = time.monotonic()
        with Service(binary, database) as second:
            eventually("the job is taken up", lambda: "attempt=2" in second.log(), seconds=15)
            print(f"  taken up after {time.monotonic() - frozen:.1f} s")
            first.process.send_signal(signal.SIGCONT)
            await_state(second, job, "succeeded")
            eventually("the first gives up", lambda: 'state="taken away"' in first.log())
            assert first.get("/v1/models/slow").json()["version"] == 1

            second.delete("/v1/models/slow").ok()
            deleted = time.monotonic()
            eventually("the deletion shows", lambda: first.get("/v1/models/slow").status == 404, seconds=5)
            print(f"  a deletion showed on the other replica after {time.monotonic() - deleted:.2f} s")


def full_disk(binary: str) -> None:
    """A limit on the size of files makes writes fail as a full disk does, and needs no mount."""
    with Service(binary) as service:
        expected, large = stock(service), as_csv(survey(200_000))

        def allow(size: int) -> None:
            resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

        allow(2 << 20)
        assert "disk is full" in service.put("/v1/datasets/hills", large).problem(507)
        assert "is full" in service.post("/v1/datasets/hills/points", large).problem(507)
        assert_whole(service, expected)
        allow(resource.RLIM_INFINITY)
        assert service.upload("large", large)["count"] == 200_000
        service.stop()
        with closing(sqlite3.connect(service.folder / "isoquilt.db")) as file:
            assert file.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        service.start()
        assert_whole(service, expected)


def sqlite_backup(binary: str) -> None:
    with Service(binary) as service:
        expected = stock(service)
        with closing(sqlite3.connect(service.folder / "isoquilt.db")) as file:
            file.execute("VACUUM INTO ?", [str(service.folder / "backup.db")])
        service.delete("/v1/models/hills").ok()
        with Service(binary, f"--database=sqlite://{service.folder}/backup.db") as restored:
            assert_whole(restored, expected)
            assert restored.fit("hills", {"dataset": "hills"})["version"] == 2


def postgres_backup(binary: str, postgres: Postgres) -> None:
    live, fresh = postgres.create("live"), postgres.create("restored")
    with Service(binary, f"--database={live}") as service:
        expected, dump = stock(service), service.folder / "backup.dump"
        subprocess.run([program("pg_dump"), "--format=custom", f"--file={dump}", live], check=True)
        subprocess.run([program("pg_restore"), "--no-owner", f"--dbname={fresh}", dump], check=True)
    with Service(binary, f"--database={fresh}") as restored:
        assert_whole(restored, expected)
        assert restored.fit("hills", {"dataset": "hills"})["version"] == 2


def main(binary: str) -> None:
    for on_sqlite in (full_disk, sqlite_backup):
        print(on_sqlite.__name__)
        on_sqlite(binary)
    with Postgres() as postgres:
        for on_postgres in (wrong_certificate, database_down, frozen_worker, postgres_backup):
            print(on_postgres.__name__)
            on_postgres(binary, postgres)


if __name__ == "__main__":
    main(sys.argv[1])
