"""Times the upload of large generated files and the download of grids, with the service's peak memory.

PYTHONPATH=checks python benches/file_speed.py BINARY [SIDE]
"""

from __future__ import annotations

import struct
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from service import Service, best_seconds

# Rows that are generated; a large raster repeats them.
BAND = 100


def terrain(width: int, height: int) -> Any:
    y, x = np.indices((height, width))
    rough = np.random.default_rng(1).normal(0, 0.3, x.shape)
    return np.round(500 + 200 * np.sin(x / 310) * np.cos(y / 170) + rough, 2).astype(np.float32)


def write_table(path: Path) -> None:
    rows = np.random.default_rng(1).random((1_000_000, 3)) * [1e4, 1e4, 900] + [5e5, 57e5, 0]
    np.savetxt(path, rows, "%.3f", ",", header="x,y,z", comments="")


def write_repeated(path: Path, head: bytes, band: bytes, side: int) -> None:
    with path.open("wb") as file:
        file.write(head)
        file.writelines([band] * (side // BAND))


def files(side: int) -> dict[str, Callable[[Path], object]]:
    band = terrain(side, BAND)
    text = "".join(" ".join(f"{z:.2f}" for z in row) + "\n" for row in band.tolist()).encode()
    asc = f"ncols {side}\nnrows {side}\nxllcorner 0\nyllcorner 0\ncellsize 1\n".encode()
    surfer = b"DSBB" + struct.pack("<2h6d", side, side, 0, side - 1, 0, side - 1, 0, 0)

    def tiff(dtype: type, **options: Any) -> Callable[[Path], object]:
        return lambda path: tifffile.imwrite(path, np.tile(band.astype(dtype), (side // BAND, 1)), **options)

    return {
        "CSV, a million rows": write_table,
        "GeoTIFF, int16, Deflate tiles": tiff(np.int16, tile=(512, 512), compression="zlib"),
        "GeoTIFF, float32, one plain strip": tiff(np.float32),
        "Surfer 6": lambda path: write_repeated(path, surfer, band.tobytes(), side),
        "ESRI ASCII": lambda path: write_repeated(path, asc, text, side),
    }


def time_upload(binary: Path, name: str, path: Path) -> None:
    def upload() -> None:
        with path.open("rb") as file:
            service.upload("file", iter(lambda: file.read(1 << 20), b""))

    size = path.stat().st_size / 1e6
    with Service(binary) as service:
        seconds = best_seconds(upload, 5 if size < 50 else 1)
        print(
            f"| {name} | {size:.0f} MB | {seconds:.2f} s | {service.peak_kibibytes() // 1000} MB |",
            flush=True,
        )


def time_download(service: Service, form: str) -> None:
    path = f"/v1/models/grid/grid?format={form}"
    size = len(service.get(path).ok()) / 1e6
    print(f"| {form} | {size:.0f} MB | {best_seconds(lambda: service.get(path), 5):.3f} s |", flush=True)


def main(binary: Path, side: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file"
        print(f"| upload (rasters are {side} x {side}) | size | time | peak memory |\n|---|---|---|---|")
        for name, write in files(side).items():
            write(path)
            time_upload(binary, name, path)
        tifffile.imwrite(path, terrain(2049, 2049))
        with Service(binary) as service:
            service.upload("grid", path.read_bytes())
            service.fit("grid", {"dataset": "grid"})
            print("\n| 2049 x 2049 grid | size | time |\n|---|---|---|")
            for form in ["geotiff", "npy", "png", "asc", "json", "csv"]:
                time_download(service, form)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 10_000)
