"""How fast raster tiles are decoded, and the time and memory that a 10,000 x 10,000 raster takes.

    python benches/raster_speed.py RELEASE_BINARY DATA

DATA is as for raster_size.py. The large raster is generated, and needs 1.5 GB of disk.
"""

from __future__ import annotations

import csv
import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import NDArray

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "checks"))
from service import Service

TILE = 256
LEAST_CELLS_A_SECOND = 20e6
SIDE = 10_000
MOST_BYTES = 1e9


def decoding_rate(service: Service, name: str, width: int, height: int, extent: list[float]) -> float:
    """Cells a second, when a server that has just started is asked for a point in every tile.

    The time is that of the whole request: reading the tiles from SQLite and checking them, too.
    """
    west, south, east, north = extent
    points = [
        [west + (east - west) * (column + 0.5) / width, north - (north - south) * (row + 0.5) / height]
        for row in range(0, height, TILE)
        for column in range(0, width, TILE)
    ]
    seconds = []
    for _ in range(5):
        service.stop()
        service.start()
        service.get(f"/v1/models/{name}").ok()
        began = time.perf_counter()
        service.post(f"/v1/models/{name}/points", json.dumps({"points": points})).ok()
        seconds.append(time.perf_counter() - began)
    return width * height / min(seconds)


def decoding(binary: str, folder: Path) -> float:
    with (folder / "peers.csv").open(newline="") as file:
        cases = {(row["raster"], t) for row in csv.DictReader(file) for t in (0.0, float(row["tolerance"]))}
    rates = []
    with Service(binary, wrapper=["taskset", "-c", str(max(os.sched_getaffinity(0)))]) as service:
        for name, tolerance in sorted(cases):
            raster = service.upload("raster", (folder / name).read_bytes())
            service.fit("model", {"dataset": "raster", "tolerance": tolerance})
            rates.append(decoding_rate(service, "model", raster["width"], raster["height"], raster["extent"]))
            print(f"{name} at {tolerance:g}: {rates[-1] / 1e6:.1f} million cells a second")
    return min(rates)


def terrain_rows(first: int, count: int) -> NDArray[np.float32]:
    """Waves from 30 m to 5 km long, and 10 cm of noise, in all the bits of an f32."""
    waves = np.random.default_rng(1)
    length = np.geomspace(30, 5000, 64)
    angle, phase = waves.uniform(0, 2 * np.pi, (2, length.size))
    along_x = np.outer(2 * np.pi / length * np.cos(angle), np.arange(SIDE)) + phase[:, None]
    along_y = np.outer(np.arange(first, first + count), 2 * np.pi / length * np.sin(angle))
    height = length / 100
    rows = (height * np.cos(along_y)) @ np.sin(along_x) + (height * np.sin(along_y)) @ np.cos(along_x)
    rows += 1000 + np.random.default_rng(first).normal(0, 0.1, rows.shape)
    return np.asarray(rows, dtype=np.float32)


def write_large_raster(path: Path) -> None:
    """One metre cells in UTM zone 32 north."""
    tags = [
        (33550, "d", 3, (1, 1, 0), True),
        (33922, "d", 6, (0, 0, 0, 500_000, 5_700_000, 0), True),
        (34735, "H", 12, (1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32632), True),
    ]
    strips = (terrain_rows(first, 100).tobytes() for first in range(0, SIDE, 100))
    tifffile.imwrite(path, strips, shape=(SIDE, SIDE), dtype="<f4", rowsperstrip=100, extratags=tags)


@contextmanager
def timed(service: Service, what: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    seconds, peak = time.perf_counter() - began, 1024 * service.peak_kibibytes()
    print(f"{what}: {seconds:.2f} s, at most {peak / 1e6:.0f} MB so far")


def large(binary: str) -> int:
    with Service(binary) as service:
        path = service.folder / "large.tif"
        write_large_raster(path)
        with timed(service, f"upload of {path.stat().st_size / 1e6:.0f} MB"), path.open("rb") as file:
            service.upload("large", iter(lambda: file.read(1 << 20), b""))
        with timed(service, "lossless fit"):
            model = service.fit("large", {"dataset": "large"})
        print(f"    {model['storage']['bytes'] / 1e6:.0f} MB in {model['storage']['tiles']} tiles")
        with timed(service, "a hillshade tile of the whole"):
            service.get("/v1/models/large/tiles/hillshade/10/537/340").ok()
        with timed(service, "default contours"):
            lines = service.get("/v1/models/large/contours").ok()
        print(f"    {len(lines) / 1e6:.0f} MB of GeoJSON")
        row = service.get("/v1/models/large/grid?bbox=500000,5699999,510000,5700000&cell=1").json()
        assert np.array_equal(np.float32(row["values"][0]), terrain_rows(0, 100)[0]), "a cell has changed"
        return 1024 * service.peak_kibibytes()


def main(binary: str, data: str) -> None:
    rate, peak = decoding(binary, Path(data) / "rasters"), large(binary)
    assert rate >= LEAST_CELLS_A_SECOND, "decoding is too slow"
    assert peak < MOST_BYTES, "the large raster takes too much memory"


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
