"""Times the release binary over HTTP beside GMT, GDAL and SciPy, on generated terrain with known heights.

    PYTHONPATH=checks python benches/speed.py BINARY [PART...]

The parts are grid, contours, load, update and scale; `huge` (20 million points) runs only if named.
Needs gmt, gdal-bin, wrk and curl. Each of our times is the least of three; a peer's is of one run.
"""

from __future__ import annotations

import json
import math
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from scipy.interpolate import LinearNDInterpolator
from scipy.ndimage import map_coordinates

from service import Service, best_seconds

# A square of 20 km in UTM zone 32, gridded at 10 m with a node on each edge.
WEST, SOUTH, SIDE, NODES = 500_000, 5_200_000, 20_480, 2049
CELL = SIDE / (NODES - 1)
BOX = [WEST - CELL / 2, SOUTH - CELL / 2, WEST + SIDE + CELL / 2, SOUTH + SIDE + CELL / 2]
GRID = f"bbox={','.join(map(str, BOX))}&size={NODES},{NODES}"
FIT = {"dataset": "terrain", "mask": "none"}
random = np.random.default_rng(1)


def terrain() -> Any:
    """Fractional Brownian heights (H = 0.8) from 0 to 2,500 m at the grid's nodes, south row first."""
    frequency = np.hypot(np.fft.fftfreq(NODES)[:, None], np.fft.rfftfreq(NODES))
    waves = np.fft.rfft2(random.normal(size=(NODES, NODES))) * np.maximum(frequency, 4 / NODES) ** -1.8
    heights = np.fft.irfft2(waves, (NODES, NODES))
    return 2500 * (heights - heights.min()) / np.ptp(heights)


class Bench:
    def __init__(self, binary: str, folder: Path) -> None:
        self.binary, self.folder, self.truth = binary, folder, terrain()

    def shell(self, command: str) -> str:
        return subprocess.run(
            command, shell=True, cwd=self.folder, check=True, capture_output=True, text=True
        ).stdout

    def rows(self, count: int, span: float = 1.0) -> str:
        """Random places in the middle `span` of the square, with the heights there."""
        nodes = (NODES - 1) * (0.5 + span * (random.random((2, count)) - 0.5))
        heights = map_coordinates(self.truth, nodes[::-1], order=3, mode="grid-wrap")
        rows = np.c_[WEST + CELL * nodes[0], SOUTH + CELL * nodes[1], heights]
        return "%.3f,%.3f,%.3f\n" * count % tuple(rows.ravel().tolist())

    def survey(self, count: int) -> Path:
        path = self.folder / f"{count}.csv"
        if not path.exists():
            with path.open("w") as file:
                file.write("x,y,z\n")
                file.writelines(
                    self.rows(min(1_000_000, count - done)) for done in range(0, count, 1_000_000)
                )
        return path

    def load_and_fit(self, service: Service, survey: Path) -> Any:
        self.shell(f"curl -sf -T {survey} '{service.url}/v1/datasets/terrain?crs=EPSG:32632'")
        return service.fit("terrain", FIT)

    def job(self, count: int, runs: int = 3) -> tuple[float, int]:
        """The time from a CSV file to a GeoTIFF, each run on a new server, and the peak memory."""
        survey, results = self.survey(count), []
        for _ in range(runs):
            with Service(self.binary) as service:
                began = time.perf_counter()
                model = self.load_and_fit(service, survey)
                self.shell(
                    f"curl -sf -o ours.tif '{service.url}/v1/models/terrain/grid?{GRID}&format=geotiff'"
                )
                results.append((time.perf_counter() - began, service.peak_kibibytes() // 1024))
        took, memory = min(results)[0], max(result[1] for result in results)
        stored = model["storage"]["bytes"] / count
        error = self.error(tifffile.imread(self.folder / "ours.tif")[::-1])
        print(f"{count:,} points: {took:.2f} s, {memory} MB, RMS error {error:.4f} m, {stored:.2f} B a point")
        return took, memory

    def error(self, grid: Any) -> float:
        return float(np.sqrt(np.nanmean((grid - self.truth) ** 2)))

    def grid(self) -> None:
        ours, survey = self.job(1_000_000)[0], self.survey(1_000_000)
        region = f"-R{WEST}/{WEST + SIDE}/{SOUTH}/{SOUTH + SIDE} -I{CELL}"
        command = f"gmt blockmean {survey} -hi1 {region} -bo3d | gmt surface -bi3d {region} -Ggmt.nc"
        took = best_seconds(lambda: self.shell(command), 1)
        self.shell("gdal_translate -q gmt.nc plain.tif")
        error = self.error(tifffile.imread(self.folder / "plain.tif")[::-1])
        print(f"GMT: {took:.1f} s, RMS error {error:.4f} m; {took / ours:.1f} times ours")
        began = time.perf_counter()
        rows = np.loadtxt(survey, delimiter=",", skiprows=1)
        y, x = CELL * np.indices((NODES, NODES))
        error = self.error(LinearNDInterpolator(rows[:, :2] - [WEST, SOUTH], rows[:, 2])(x, y))
        took = time.perf_counter() - began
        print(f"SciPy, linear: {took:.1f} s, RMS error {error:.4f} m; {took / ours:.1f} times ours")

    def contours(self) -> None:
        levels = [str(25 + 50 * level) for level in range(50)]
        with Service(self.binary) as service:
            self.load_and_fit(service, self.survey(1_000_000))
            model = f"{service.url}/v1/models/terrain"
            self.shell(f"curl -sf -o ours.tif '{model}/grid?{GRID}&format=geotiff'")
            took = best_seconds(
                lambda: self.shell(
                    f"rm -f g.json; gdal_contour -f GeoJSON -a level -fl {' '.join(levels)} ours.tif g.json"
                ),
                1,
            )
            print(
                f"gdal_contour, 50 levels: {took:.1f} s, {(self.folder / 'g.json').stat().st_size >> 20} MB"
            )
            for crs in ("native", "EPSG:4326"):
                query = f"{GRID}&levels={','.join(levels)}&geojson_crs={crs}"
                command = f"curl -sf -o ours.json '{model}/contours?{query}'"
                ours = best_seconds(partial(self.shell, command))
                size = (self.folder / "ours.json").stat().st_size >> 20
                print(f"contours in {crs}: {ours:.2f} s, {size} MB; {took / ours:.1f} times faster")

    def wrk(self, service: Service, paths: list[str], duration: int = 4) -> tuple[float, float]:
        """Requests a second, and the 99th percentile in milliseconds, at 16 connections."""
        (self.folder / "paths.lua").write_text(
            f"local paths, made, at = {{{json.dumps(paths)[1:-1]}}}, {{}}, 0\n"
            "init = function() for i, path in ipairs(paths) do made[i] = wrk.format(nil, path) end end\n"
            "request = function() at = at % #made + 1; return made[at] end\n"
            'done = function(all, latency) print("figures", all.requests / all.duration * 1e6,\n'
            "  latency:percentile(99) / 1e3, all.errors.status + all.errors.timeout) end\n"
        )
        rate, slowest, failed = self.shell(f"wrk -t1 -c16 -d{duration} -s paths.lua {service.url}").split()[
            -3:
        ]
        assert failed == "0", f"{failed} requests failed"
        return float(rate), float(slowest)

    def load(self) -> None:
        places = [WEST, SOUTH] + SIDE * random.random((20_000, 2))
        points = [f"/v1/models/terrain/point?at={x:.2f},{y:.2f}" for x, y in places]
        with Service(self.binary, "--fit-niceness", "19") as service:
            self.load_and_fit(service, self.survey(1_000_000))
            self.wrk(service, points, 1)
            rates = [[self.wrk(service, paths, 2)[0] for paths in (["/healthz"], points)] for _ in range(3)]
            health, point = np.max(rates, axis=0)
            print(f"/point: {point:,.0f} a second, {point / health:.2f} of /healthz's {health:,.0f}")
            # No answer is cached, and no tile is asked for twice before all of them have been.
            west, south, east, north = service.get("/v1/models/terrain/tiles/terrain.json").json()["bounds"]
            left, right = (int((longitude + 180) / 360 * 2**16) for longitude in (west, east))
            top, bottom = (
                int((0.5 - math.asinh(math.tan(math.radians(y))) / math.tau) * 2**16) for y in (north, south)
            )
            tiles = [
                (16 - up, x >> up, y >> up)
                for up in range(4)
                for x in range(left + 1, right)
                for y in range(top + 1, bottom)
            ]
            paths = [
                "/v1/models/terrain/tiles/terrain/{}/{}/{}".format(*tile)
                for tile in random.permutation(sorted(set(tiles)))
            ]
            print(f"terrain tiles, zoom 13 to 16: {self.wrk(service, paths)[0]:,.0f} a second")
            self.shell(f"curl -sf -T {self.survey(4_000_000)} {service.url}/v1/datasets/large")
            stop = threading.Event()

            def keep_fitting() -> None:
                while not stop.is_set():
                    service.fit("large", {"dataset": "large"})

            fitting = threading.Thread(target=keep_fitting)
            fitting.start()
            rate, slowest = self.wrk(service, points, 8)
            stop.set()
            fitting.join()
            print(f"/point during a fit of 4 million points: p99 {slowest:.1f} ms, {rate:,.0f} a second")

    def update(self) -> None:
        with Service(self.binary) as service:
            self.load_and_fit(service, self.survey(500_000))
            fit, updates = best_seconds(lambda: service.fit("terrain", FIT)), []
            for _ in range(3):
                service.post("/v1/datasets/terrain/points", "x,y,z\n" + self.rows(500, 0.02)).ok()
                updates.append(
                    best_seconds(lambda: service.post("/v1/models/terrain/update?wait=60").ok(), 1)
                )
            assert all(
                each["code"] != "full-refit" for each in service.get("/v1/models/terrain").json()["warnings"]
            )
            print(
                f"500 into 500,000: {min(updates):.3f} s, {min(updates) / fit:.3f} of the fit's {fit:.2f} s"
            )

    def scale(self) -> None:
        small, large = self.job(400_000)[0], self.job(4_000_000)[0]
        print(f"ten times the points take {large / small:.1f} times as long")

    def huge(self) -> None:
        self.job(20_000_000, 1)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(sys.argv[1], Path(folder))
        for part in sys.argv[2:] or ["grid", "contours", "load", "update", "scale"]:
            getattr(bench, part)()


if __name__ == "__main__":
    main()
