"""Makes further cases for benches/accuracy.py, small, noisy and gappy ones among them, and scores the peers.

    python benches/cases.py DATA FOLDER

DATA is the folder of real surveys and rasters. Needs GMT and GDAL, and takes a few minutes.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import NDArray
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator
from scipy.spatial import KDTree

Rows = NDArray[np.float64]
MOST_TESTS = 2500
random = np.random.default_rng(5)


def gmt_surface(train: Rows, places: Rows, tension: float) -> Rows:
    """With about twelve nodes a point."""
    everywhere = np.r_[train[:, :2], places]
    low, width = everywhere.min(axis=0), np.ptp(everywhere, axis=0)
    cell = np.sqrt(np.prod(width) / np.clip(12 * len(train), 4e4, 2e5))
    columns, rows = np.ceil(width / cell / 16).astype(int) * 16
    grid = f"-R0/{columns}/0/{rows} -I1"
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/train", np.c_[(train[:, :2] - low) / cell, train[:, 2]])
        np.savetxt(f"{folder}/test", (places - low) / cell)
        command = f"gmt blockmean train {grid} | gmt surface {grid} -T{tension} -Gg.nc"
        command += " && gmt grdtrack test -Gg.nc -Z"
        done = subprocess.run(command, shell=True, cwd=folder, check=True, capture_output=True, text=True)
    return np.array(done.stdout.split(), float)


def peers(train: Rows, test: Rows) -> tuple[Rows, list[float]]:
    """The test points that lie in the hull, and each peer's RMS error there."""
    points, inverse = np.unique(train[:, :2], axis=0, return_inverse=True)
    values = np.bincount(inverse.ravel(), train[:, 2]) / np.bincount(inverse.ravel())
    centre = points.mean(axis=0)
    linear = LinearNDInterpolator(points - centre, values)(test[:, :2] - centre)
    test, linear = test[~np.isnan(linear)], linear[~np.isnan(linear)]
    distances, nearest = KDTree(points).query(test[:, :2], 12)
    weights = np.maximum(distances, 1e-9) ** -2
    try:
        plate = RBFInterpolator(points - centre, values, neighbors=50 if len(points) > 2000 else None)
        thin_plate = plate(test[:, :2] - centre)
    except np.linalg.LinAlgError:
        thin_plate = np.full(len(test), np.inf)
    predictions = [(weights * values[nearest]).sum(axis=1) / weights.sum(axis=1), linear, thin_plate]
    predictions += [gmt_surface(train, test[:, :2], tension) for tension in (0, 0.35)]
    return test, [float(np.sqrt(np.mean((each - test[:, 2]) ** 2))) for each in predictions]


def split(rows: Rows, train: float) -> tuple[Rows, Rows]:
    """At random. `train` is a count, or below 1 a share."""
    rows, count = rows[random.permutation(len(rows))], int(train * len(rows) if train < 1 else train)
    return rows[:count], rows[count : count + MOST_TESTS]


def blocks(rows: Rows, train: int, side: float) -> tuple[Rows, Rows]:
    """Leaves out a fifth of the squares with this side."""
    cells = (rows[:, :2] // side).astype(int)
    cells -= cells.min(axis=0)
    out = (random.random(cells.max(axis=0) + 1) < 0.2)[cells[:, 0], cells[:, 1]]
    return random.permutation(rows[~out])[:train], random.permutation(rows[out])[:MOST_TESTS]


def cases(data: Path) -> Iterator[tuple[str, tuple[Rows, Rows]]]:
    def table(name: str, *columns: int, degrees: bool = False) -> Rows:
        rows = np.genfromtxt(data / "points" / f"{name}.csv", delimiter=",", skip_header=1, usecols=columns)
        rows = rows[~np.isnan(rows).any(axis=1)]
        return np.asarray(rows * [111 * np.cos(np.radians(rows[:, 1].mean())), 111, 1] if degrees else rows)

    def raster(name: str) -> Rows:
        with tempfile.TemporaryDirectory() as folder:
            command = [
                "gdal_translate",
                "-q",
                "-ot",
                "Float64",
                f"{data}/rasters/{name}.tif",
                f"{folder}/plain.tif",
            ]
            subprocess.run(command, check=True)
            cells = tifffile.imread(f"{folder}/plain.tif")
        y, x = np.indices(cells.shape)
        rows: Rows = np.c_[x.ravel(), y.ravel(), cells.ravel()]
        return rows[np.abs(rows[:, 2]) < 2e4]

    for k in range(2):
        yield f"meuse-zinc{k}", split(table("meuse", 0, 1, 5), 1 - 0.33)
        yield f"meuse-elev{k}", split(table("meuse", 0, 1, 6), 1 - 0.33)
        yield f"davis{k}", split(table("davis-topo", 0, 1, 2), 0.7)
        yield f"texas-t{k}", split(table("texas-wind", 1, 2, 3, degrees=True), 1 - 0.33)
        yield f"texas-w{k}", split(table("texas-wind", 1, 2, 4 + k, degrees=True), 1 - 0.33)
        rain = np.r_[table("sic97-observed", 0, 1, 3), table("sic97-validation", 0, 1, 3)]
        yield f"rain{k}", split(rain, 0.65 - 0.35 * k)
    yield "gps-n", split(table("california-gps", 1, 0, 3, degrees=True), 0.7)
    yield "gps-u", split(table("california-gps", 1, 0, 5, degrees=True), 0.7)
    yield "sa-elev", split(table("south-africa-gravity", 0, 1, 2, degrees=True), 0.8)
    yield "sa-800", split(table("south-africa-gravity", 0, 1, 3, degrees=True), 800)
    baja = table("baja", 0, 1, 2, degrees=True)
    yield "baja-rand", split(baja, 0.9)
    yield "baja-30", blocks(baja, 30_000, 30)
    yield "baja-1500", split(baja, 1500)
    yield "glacier-rand", split(table("glacier", 0, 1, 2), 0.8)
    lidar = table("lidar-utm42-ground", 0, 1, 2)
    yield "lidar-3000", split(lidar, 3000)
    yield "lidar-blk", blocks(lidar, 20_000, 8)
    fault = raster("jacksboro")
    yield "jack-300", split(fault, 300)
    yield "jack-3000", split(fault, 3000)
    yield "jack-blk", blocks(fault, 20_000, 15)
    shuffled = fault[random.permutation(len(fault))]
    noise = np.outer(random.normal(0, 25, 15_000), [0, 0, 1])
    yield "jack-noisy", (shuffled[:15_000] + noise, shuffled[-MOST_TESTS:])
    on_line = fault[:, 1] % 10 == 0
    yield "jack-lines", (fault[on_line], random.permutation(fault[~on_line])[:MOST_TESTS])
    yield "srtm", split(raster("srtm3-N00E010"), 30_000)
    yield "nrw", split(raster("nrw-dom1-1m"), 30_000)
    yield "etopo", split(raster("etopo1-1deg"), 10_000)
    yield "vinschgau", split(raster("vinschgau"), 5000)
    mountains = raster("bigtujunga")
    yield "tuj-dense", split(mountains[(mountains[:, :2] < 250).all(axis=1)], 30_000)
    for count, deviation in ((150, 0.05), (1000, 0.1), (5000, 0.3)):
        places = random.random((count + 2000, 2))
        wave = np.sin(5 * places[:, 0]) * np.cos(4 * places[:, 1]) + random.normal(0, deviation, len(places))
        yield f"wave{count}", split(np.c_[places, wave], count)


def main() -> None:
    data, folder = Path(sys.argv[1]), Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["case,idw,triangles,scipy_thin_plate,gmt_t0,gmt_t035,best"]
    for name, (train, test) in cases(data):
        test, errors = peers(train, test)
        for part, rows in (("train", train), ("test", test)):
            np.savetxt(folder / f"{name}-{part}.csv", rows, "%.10g", ",", header="x,y,z", comments="")
        lines.append(",".join([name, *(f"{error:.6g}" for error in [*errors, min(errors)])]))
        print(lines[-1], flush=True)
    (folder / "peers.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
