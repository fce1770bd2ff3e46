"""Measures `triangles` and `mesh-spline` against known surfaces, a real road and two peers.

    python benches/lines.py BINARY DATA [PART...]

The parts are horseshoe, fault, design, terrain, triangles and large. DATA is the folder of real surveys.
`horseshoe` needs Rscript with mgcv, and `triangles` needs pdal. With --check, the first four must meet
their bounds.
"""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The soap film smoother with the knots and the basis of mgcv's own example.
SOAP_FILM = """
suppressMessages(library(mgcv))
data <- read.csv("points.csv"); asked <- read.csv("asked.csv"); ring <- read.csv("ring.csv")
knots <- data.frame(x = rep(seq(-.5, 3, by = .5), 4), y = rep(c(-.6, -.3, .3, .6), rep(8, 4)))
fit <- gam(z ~ s(x, y, k = 30, bs = "so", xt = list(bnd = list(as.list(ring)))), knots = knots, data = data)
cat(predict(fit, asked))
"""


def rms(errors: Array) -> float:
    return float(np.sqrt(np.nanmean(np.square(errors))))


def as_lines(lines: list[Array]) -> str:
    return json.dumps({"type": "MultiLineString", "coordinates": [line.tolist() for line in lines]})


class Bench:
    def __init__(self, binary: Path, data: Path, folder: Path) -> None:
        self.binary, self.data, self.folder = binary.resolve(), data.resolve(), folder

    def table(self, name: str, *columns: Array) -> None:
        rows = np.column_stack(columns)
        header = ",".join("xyz"[: rows.shape[1]])
        np.savetxt(self.folder / name, rows, fmt="%.12g", delimiter=",", header=header, comments="")

    def output(self, *command: str | Path) -> str:
        return subprocess.run(command, cwd=self.folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    def ours(self, line: str) -> Any:
        return json.loads(self.output(self.binary, *line.split(), "--quiet"))

    def values(self, fit: str, places: Array) -> Array:
        self.table("asked.csv", places)
        return np.array(self.ours(f"points {fit} --at asked.csv --format json")["values"], float)

    def cost(self, *command: str | Path) -> tuple[float, float, float]:
        """The least seconds of three runs, that run's seconds of CPU, and its peak memory in MB."""

        def once() -> tuple[float, float, float]:
            began, process = time.perf_counter(), subprocess.Popen(command, cwd=self.folder)
            _, status, usage = os.wait4(process.pid, 0)
            assert status == 0, command
            return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024

        return min(once() for _ in range(3))

    def horseshoe(self) -> bool:
        def truth(places: Array) -> Array:
            """Ramsay's function as mgcv has it, and NaN outside the horseshoe, less a margin."""
            x, y = places.T
            along = np.where(x >= 0, np.sign(y) * (np.pi / 4 + x), np.arctan2(y, -x) / 2)
            across = np.where(x >= 0, np.abs(y), np.hypot(x, y)) - 0.5
            return np.where(np.hypot(np.maximum(x - 3, 0), across) < 0.39, along + across**2, np.nan)

        def inside(random: np.random.Generator, count: int) -> Array:
            places = random.uniform([-1, -1], [3.5, 1], (3 * count, 2))
            return np.array(places[~np.isnan(truth(places))][:count])

        turn = np.linspace(0, np.pi, 25)
        arcs = [(0, 0.9, 1j, 1), (3 - 0.5j, 0.4, -1j, 1), (0, 0.1, -1j, -1), (3 + 0.5j, 0.4, -1j, 1)]
        edge = np.concatenate(
            [middle + r * start * np.exp(1j * way * turn) for middle, r, start, way in arcs]
        )
        ring = np.c_[edge.real, edge.imag][np.r_[: len(edge), 0]]
        self.table("ring.csv", ring)
        (self.folder / "shore.json").write_text(as_lines([ring]))
        errors = []
        for seed in range(10):
            random = np.random.default_rng(seed)
            points, asked = inside(random, 600), inside(random, 3000)
            self.table("points.csv", points, truth(points) + random.normal(0, 0.3, len(points)))
            found = [self.values(f"points.csv {flags}", asked) for flags in ["--shoreline shore.json", ""]]
            soap = np.array(self.output("Rscript", "-e", SOAP_FILM).replace("NA", "nan").split(), float)
            errors.append([rms(values - truth(asked)) for values in [*found, soap]])
        ours, unbounded, soap_film = np.mean(errors, axis=0)
        ratios = [row[0] / row[2] for row in errors]
        print(f"horseshoe: {ours:.4f}; soap film {soap_film:.4f}; with no shore {unbounded:.4f}")
        print(f"  ratio {ours / soap_film:.2f}, and by draw from {min(ratios):.2f} to {max(ratios):.2f}")
        return bool(ours < 1.1 * soap_film)

    def fault(self) -> bool:
        def trace(x: Array) -> Array:
            return np.array(500 + 80 * np.sin((x - 200) * np.pi / 400))

        def truth(places: Array) -> Array:
            x, y = places.T
            throw = 15 * np.sin(np.pi * np.clip((x - 200) / 600, 0, 1)) ** 2
            fading = np.sign(y - trace(x)) * np.exp(-(((y - trace(x)) / 250) ** 2))
            return np.array(0.02 * x + 5 * np.sin(y / 200) + throw * fading)

        random, along = np.random.default_rng(1), np.linspace(200, 800, 121)
        points, asked = random.uniform(0, 1000, (400, 2)), random.uniform(50, 950, (9000, 2))
        self.table("points.csv", points, truth(points))
        (self.folder / "fault.json").write_text(as_lines([np.c_[along, trace(along)]]))
        fits = ["points.csv --faults fault.json", "points.csv"]
        faulted, smooth = (rms(self.values(fit, asked) - truth(asked)) for fit in fits)
        beyond = np.array([100.0, 150, 190, 810, 850, 900])
        above, below = (self.values(fits[0], np.c_[beyond, trace(beyond) + gap]) for gap in [0.01, -0.01])
        step = np.abs(above - below).max()
        print(f"fault: {faulted:.3f}; without it {smooth:.3f}; the largest step past a tip {step:.5f}")
        return bool(faulted < smooth / 10 and step < 0.01)

    def road(self, name: str) -> tuple[Array, Array, list[Array]]:
        """Reads the points, the faces and the breaklines of a LandXML file without isoquilt."""
        text = (self.data / "lines" / name).read_text("latin-1")
        (self.folder / name).write_text(text, "latin-1")

        def vertices(numbers: str) -> Array:
            return np.array(numbers.split(), float).reshape(-1, 3)[:, [1, 0, 2]]

        points = {key: vertices(at)[0] for key, at in re.findall(r'<P id="(\d+)">([^<]*)', text)}
        faces = [[points[key] for key in face.split()] for face in re.findall(r"<F(?: [^>]*)?>([^<]*)", text)]
        lines = [vertices(line) for line in re.findall(r"<Breakline [^>]*>\s*<PntList3D>([^<]*)", text)]
        return np.array(list(points.values())), np.array(faces), lines

    def design(self) -> bool:
        faces = self.road("m3-design.xml")[1]
        a, b = (faces[:, corner] - faces[:, 0] for corner in [1, 2])
        areas = np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2
        middles = faces.mean(axis=1)
        self.output(self.binary, "mesh", "m3-design.xml", "-o", "again.xml")
        is_met = True
        for file in ["m3-design.xml", "again.xml"]:
            places = json.dumps(middles[areas > 1e-6, :2].tolist())
            (self.folder / "middles.csv").write_text("x,y\n" + places[2:-2].replace("], [", "\n"))
            found = np.array(self.ours(f"points {file} --at middles.csv --format json")["values"], float)
            largest = np.abs(found - middles[areas > 1e-6, 2]).max()
            volume = abs(self.ours(f"volume {file} --base 0 --json")["net"] / (areas @ middles[:, 2]) - 1)
            print(f"design, {file}: faces within {largest:.1e} m, and the volume within {volume:.1e}")
            is_met &= bool(largest < 1e-3 and volume < 1e-5)
        return is_met

    def terrain(self) -> bool:
        points, _, lines = self.road("m3-terrain.xml")
        on_lines = {(x, y) for line in lines for x, y in line[:, :2].round(3).tolist()}
        is_free = np.array([(x, y) not in on_lines for x, y in points[:, :2].round(3).tolist()])
        (self.folder / "lines.json").write_text(as_lines(lines))
        fits = ["--breaklines lines.json", "--breaklines lines.json --method triangles", ""]
        parts = []
        for seed in range(5):
            is_out = is_free & (np.random.default_rng(seed).random(len(points)) < 0.1)
            self.table("points.csv", points[~is_out])
            parts.append(
                [self.values(f"points.csv {fit}", points[is_out, :2]) - points[is_out, 2] for fit in fits]
            )
        errors = np.hstack(parts)
        ours, triangles, without = (rms(row) for row in errors[:, ~np.isnan(errors).any(axis=0)])
        print(f"terrain: {ours:.4f}; triangles {triangles:.4f}; with no lines {without:.4f}")
        return ours <= triangles

    def hills(self, count: int) -> None:
        random = np.random.default_rng(2)
        places = random.uniform(0, 2048, (count, 2)).round(3)
        self.table("points.csv", places, (hills(places) + random.normal(0, 0.02, count)).round(3))

    def triangles(self) -> bool:
        self.hills(1_000_000)
        stages: list[Any] = [{"type": "readers.text", "filename": "points.csv", "header": "X,Y,Z", "skip": 1}]
        stages.append(
            {"type": "writers.las", "filename": "points.las"} | {f"scale_{k}": 0.001 for k in "xyz"}
        )
        (self.folder / "las.json").write_text(json.dumps(stages))
        self.output("pdal", "pipeline", "las.json")
        grid = {"resolution": 1, "origin_x": 0, "origin_y": 0, "width": 2048, "height": 2048}
        stages = ["points.las", {"type": "filters.delaunay"}, {"type": "filters.faceraster"} | grid]
        stages.append({"type": "writers.raster", "filename": "pdal.tif", "data_type": "float32"})
        (self.folder / "grid.json").write_text(json.dumps(stages))
        flags = "grid points.las --method triangles --bbox 0,0,2048,2048 --cell 1 -q -o ours.tif"
        costs = {
            "isoquilt": self.cost(self.binary, *flags.split()),
            "PDAL": self.cost("pdal", "pipeline", "grid.json"),
        }
        show("a million points to a GeoTIFF", costs)
        return True

    def large(self) -> bool:
        self.hills(100_000)
        random, steps = np.random.default_rng(3), np.arange(10)[:, None]
        starts, angles = random.uniform(50, 1998, (1000, 2)), random.uniform(0, 2 * np.pi, 1000)
        plans = [
            start + 5 * steps * [np.cos(angle), np.sin(angle)]
            for start, angle in zip(starts, angles, strict=True)
        ]
        (self.folder / "lines.json").write_text(as_lines([np.c_[plan, hills(plan)] for plan in plans]))
        fits = {
            "mesh-spline": "--method mesh-spline --breaklines lines.json",
            "the default with no lines": "",
        }
        costs = {
            name: self.cost(self.binary, *f"fit points.csv {fit} -q -o m.isoquilt".split())
            for name, fit in fits.items()
        }
        show("100,000 points and 1,000 lines", costs)
        return True


def hills(places: Array) -> Array:
    x, y = places.T
    return np.array(100 + 30 * np.sin(x / 200) * np.cos(y / 170) + 2 * np.sin(x / 23 + y / 31))


def show(title: str, costs: dict[str, tuple[float, float, float]]) -> None:
    print(f"{title}:")
    for name, (seconds, processor, memory) in costs.items():
        print(f"  {name}: {seconds:.2f} s, {processor:.2f} s of CPU, {memory:.0f} MB")


def main() -> None:
    binary, data, *parts = (word for word in sys.argv[1:] if word != "--check")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(binary), Path(data), Path(folder))
        every = ["horseshoe", "fault", "design", "terrain", "triangles", "large"]
        missed = [part for part in parts or every if not getattr(bench, part)()]
    if missed and "--check" in sys.argv:
        sys.exit(f"past their bounds: {', '.join(missed)}")


if __name__ == "__main__":
    main()
