"""The size of exported raster models beside SZ3 and LERC, with the bound checked at every cell.

    python benches/raster_size.py BINARY DATA

DATA/rasters holds GeoTIFFs and peers.csv, whose columns are raster, tolerance, lerc_zstd and sz3.
"""

from __future__ import annotations

import csv
import io
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import NDArray

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "checks"))
from service import Service

# The geometric mean of our size over that of SZ3 must be no more than this.
MOST_OF_SZ3 = 0.90


def cells_by_gdal(path: Path, folder: Path) -> NDArray[np.float64]:
    """The first band, with NaN for nodata."""
    plain = folder / "plain.tif"
    command = ["gdal_translate", "-q", "-b", "1", "-b", "mask", "-ot", "Float64", "-co", "INTERLEAVE=BAND"]
    subprocess.run([*command, path, plain], check=True)
    cells, mask = tifffile.imread(plain)
    return np.where(mask > 0, cells, np.nan)


def exported_size(service: Service, cells: NDArray[np.float64], tolerance: float) -> tuple[int, float]:
    """The bytes of the model file, and the worst error of the model that is imported from it."""
    service.fit("model", {"dataset": "raster", "tolerance": tolerance})
    file = service.get("/v1/models/model/export").ok()
    service.put("/v1/models/copy/import", file).ok()
    stored = np.load(io.BytesIO(service.get("/v1/models/copy/grid?format=npy&dtype=float64").ok()))
    assert np.array_equal(np.isnan(stored), np.isnan(cells)), "the holes have moved"
    error = float(np.nanmax(np.abs(stored - cells)))
    assert error <= tolerance, f"a cell is off by {error} at a tolerance of {tolerance}"
    return len(file), error


def main(binary: str, data: str) -> None:
    folder = Path(data) / "rasters"
    with (folder / "peers.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    of_sz3, of_lerc = [], []
    print("| raster | tolerance | worst error | bytes | bits a cell | of SZ3 | of LERC + zstd |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with Service(binary) as service:
        for name in dict.fromkeys(row["raster"] for row in rows):
            service.upload("raster", (folder / name).read_bytes())
            cells = cells_by_gdal(folder / name, service.folder)
            size, _ = exported_size(service, cells, 0)
            print(f"| {name} | 0 | 0 | {size:,} | {8 * size / cells.size:.2f} | | |")
            for row in (row for row in rows if row["raster"] == name):
                tolerance = float(row["tolerance"])
                size, error = exported_size(service, cells, tolerance)
                of_sz3.append(size / int(row["sz3"]))
                of_lerc.append(size / int(row["lerc_zstd"]))
                ours = f"{tolerance:g} | {error:.5g} | {size:,} | {8 * size / cells.size:.2f}"
                print(f"| {name} | {ours} | {of_sz3[-1]:.3f} | {of_lerc[-1]:.3f} |")
    means = [statistics.geometric_mean(ratios) for ratios in (of_sz3, of_lerc)]
    print(f"| geometric mean | | | | | {means[0]:.3f} | {means[1]:.3f} |")
    assert means[0] <= MOST_OF_SZ3, f"more than {MOST_OF_SZ3} of SZ3"
    assert max(of_lerc) < 1, "larger than LERC with zstd"


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
