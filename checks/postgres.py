"""A PostgreSQL server of our own, which lasts as long as a check and speaks TLS only.

As a command, it runs another with TEST_POSTGRES_URL set to such a server:

    python checks/postgres.py cargo test --test api
"""

from __future__ import annotations

import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Self

# PostgreSQL refuses to run as root. Its packages make this account.
ACCOUNT = "postgres" if os.geteuid() == 0 else None


def program(name: str) -> str:
    """Debian keeps the server's programs off the PATH."""
    versions = sorted(
        Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parts[-3])
    )
    found = str(versions[-1]) if versions else shutil.which(name)
    assert found, f"there is no {name}: install PostgreSQL"
    return found


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Postgres:
    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="isoquilt-postgres-"))
        self.port = free_port()
        self.password = secrets.token_hex(8)
        self.authority = self.folder / "authority.crt"
        (self.folder / "password").write_text(self.password)
        if ACCOUNT:
            shutil.chown(self.folder, ACCOUNT)
        self._certify()
        self._run(program("initdb"), "-D", "data", "-U", "isoquilt", "--pwfile=password", "-N", "-E", "UTF8")
        (self.folder / "data/pg_hba.conf").write_text("hostssl all all 127.0.0.1/32 scram-sha-256\n")
        settings = {
            "listen_addresses": "127.0.0.1",
            "port": self.port,
            "unix_socket_directories": "",
            "max_connections": 400,
            "ssl": "on",
            "ssl_cert_file": self.folder / "server.crt",
            "ssl_key_file": self.folder / "server.key",
        }
        with (self.folder / "data/postgresql.conf").open("a") as file:
            file.writelines(f"{name} = '{value}'\n" for name, value in settings.items())
        self.start()

    def _run(self, *command: str) -> None:
        done = subprocess.run(command, cwd=self.folder, user=ACCOUNT, capture_output=True, text=True)
        assert done.returncode == 0, f"{command[0]} failed:\n{done.stdout}{done.stderr}"

    def _certify(self) -> None:
        """An authority, and its certificate for 127.0.0.1."""
        make = "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
        self._run(*f"{make} -subj /CN=authority -keyout authority.key -out authority.crt".split())
        signed = "-CA authority.crt -CAkey authority.key -addext basicConstraints=CA:FALSE"
        named = "-subj /CN=server -addext subjectAltName=IP:127.0.0.1"
        self._run(*f"{make} {signed} {named} -keyout server.key -out server.crt".split())

    def url(self, database: str = "postgres") -> str:
        server = f"postgres://isoquilt:{self.password}@127.0.0.1:{self.port}"
        return f"{server}/{database}?sslmode=verify-full&sslrootcert={self.authority}"

    def create(self, database: str) -> str:
        """Returns the URL of a new, empty database."""
        subprocess.run([program("psql"), "-Xq", self.url(), "-c", f"CREATE DATABASE {database}"], check=True)
        return self.url(database)

    def start(self) -> None:
        self._run(program("pg_ctl"), "start", "-D", "data", "-l", "log", "--wait")

    def crash(self) -> None:
        """Stops with no checkpoint, so that the next start must recover."""
        self._run(program("pg_ctl"), "stop", "-D", "data", "-m", "immediate", "--wait")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if (self.folder / "data/postmaster.pid").exists():
            self.crash()
        shutil.rmtree(self.folder)


if __name__ == "__main__":
    with Postgres() as server:
        status = subprocess.run(sys.argv[1:], env=os.environ | {"TEST_POSTGRES_URL": server.url()}).returncode
    sys.exit(status)
