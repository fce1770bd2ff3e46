"""How much a surface bends in its gaps, against GMT's surface of least curvature.

    PYTHONPATH=checks python benches/bending.py BINARY FILE... [--method JSON] [--pictures FOLDER] [--check]

Each FILE has a header and x, y, z in plane units. Bending is the RMS of d·|Hessian| over the nodes of a
513 × 513 grid that lie in the hull and at least five cells from the data, where d is that distance.
Needs GMT.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from service import Service

Grid = NDArray[np.float64]
NODES, LEAST_CELLS, TARGET = 513, 5, 1.2


def gmt_surface(points: Grid) -> Grid:
    """Of points whose x and y are in cells. The first row is the southernmost."""
    grid = f"-R0/{NODES - 1}/0/{NODES - 1} -I1"
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/points", points)
        command = f"gmt blockmean points {grid} | gmt surface {grid} -T0 -Gg.nc && gmt grd2xyz g.nc -ZBLd"
        done = subprocess.run(command, shell=True, cwd=folder, check=True, capture_output=True)
    return np.frombuffer(done.stdout).reshape(NODES, NODES)


def bending(z: Grid, distances: Grid) -> float:
    """Over the nodes at which z and its neighbours have values."""
    xx = z[1:-1, 2:] - 2 * z[1:-1, 1:-1] + z[1:-1, :-2]
    yy = z[2:, 1:-1] - 2 * z[1:-1, 1:-1] + z[:-2, 1:-1]
    xy = (z[2:, 2:] + z[:-2, :-2] - z[2:, :-2] - z[:-2, 2:]) / 4
    inner = distances[1:-1, 1:-1]
    return float(np.sqrt(np.nanmean((inner**2 * (xx**2 + yy**2 + 2 * xy**2))[inner >= LEAST_CELLS])))


def write_hillshades(path: Path, grids: list[Grid]) -> None:
    """Writes the grids side by side as a PGM picture, lit from the north-west."""
    steep = np.nanpercentile(np.hypot(*np.gradient(grids[-1])), 75)
    north, east = np.gradient(np.hstack(grids) * 0.6 / steep)
    light = (1 + (east - north) / np.sqrt(2)) / np.sqrt(2 * (1 + east**2 + north**2))
    pixels = (255 * np.nan_to_num(light, nan=1).clip(0, 1)).astype(np.uint8)[::-1]
    path.write_bytes(f"P5 {pixels.shape[1]} {pixels.shape[0]} 255\n".encode() + pixels.tobytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary")
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--method", type=json.loads, default={"type": "auto"})
    parser.add_argument("--pictures", type=Path, help="write our hillshade beside GMT's into this folder")
    parser.add_argument("--check", action="store_true", help=f"fail if a ratio is above {TARGET}")
    arguments = parser.parse_args()
    nodes = np.indices((NODES, NODES))[::-1].reshape(2, -1).T
    with Service(arguments.binary) as service:
        for file in arguments.files:
            rows = np.loadtxt(file, delimiter=",", skiprows=1)
            low, cell = rows[:, :2].min(axis=0), np.ptp(rows[:, :2], axis=0).max() / (NODES - 1)
            cells = (rows[:, :2] - low) / cell
            service.upload("case", file.read_bytes())
            service.fit("case", {"dataset": "case", "method": arguments.method})
            asked = json.dumps({"points": (low + cell * nodes).tolist()})
            values = service.post("/v1/models/case/points", asked).json()["values"]
            ours = np.array(values, float).reshape(NODES, NODES)
            # The default mask leaves no value outside the hull.
            theirs = np.where(np.isnan(ours), np.nan, gmt_surface(np.c_[cells, rows[:, 2]]))
            distances = KDTree(cells).query(nodes)[0].reshape(NODES, NODES)
            ratio = bending(ours, distances) / bending(theirs, distances)
            print(f"{file.stem}: {ratio:.2f} times GMT's bending", flush=True)
            if arguments.pictures:
                write_hillshades(arguments.pictures / f"{file.stem}.pgm", [ours, theirs])
            assert ratio <= TARGET or not arguments.check, f"{file.stem} bends too much in its gaps"


if __name__ == "__main__":
    main()
