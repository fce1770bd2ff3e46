"""Fits real data by each method through HTTP, against SciPy and against known errors.

python checks/methods.py BINARY DATA
"""

from __future__ import annotations

import io
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from service import Service

Array = NDArray[np.float64]

# Jancaitis and Junkins kept a coefficient for every 30 heights; this is as many for Jacksboro.
BUDGET = 4575
# By degree: the RMS error in metres of the local fits, and of the refined surface.
JACKSBORO_ERRORS = {0: (26.6, 20.8), 1: (27.2, 17.8), 2: (29.8, 18.5)}


def rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def ask(service: Service, model: str, places: Array) -> Any:
    return service.post(f"/v1/models/{model}/points", json.dumps({"points": places.tolist()})).json()


def values(service: Service, model: str, places: Array) -> Array:
    return np.array(ask(service, model, places)["values"], dtype=float)


def grid(service: Service, model: str) -> Array:
    found: Array = np.load(io.BytesIO(service.get(f"/v1/models/{model}/grid?format=npy").ok()))
    return found


def load(service: Service, name: str, path: Path) -> Any:
    service.upload(name, path.read_bytes())
    return np.genfromtxt(path, delimiter=",", names=True)


def drill_holes(service: Service, data: Path) -> None:
    """Signed distances in space, contoured on a level slice. It runs first, so the peak memory is its own."""
    table = load(service, "ore?coords=X,Y,Z", data / "points/albatite-3d.csv")
    began = time.monotonic()
    model = service.fit("ore", {"dataset": "ore"})
    seconds = time.monotonic() - began
    peak = service.peak_kibibytes()
    assert peak < 1e6, peak
    assert model["dimensions"] == 3
    assert model["validation"]["rmse"] < 0.5 * np.std(table["SignedDistance"]), model["validation"]

    depth = float(np.median(table["Z"][table["SignedDistance"] < 0]))
    lines = service.get(f"/v1/models/ore/contours?fix={depth}&levels=0&size=100,100").json()["features"]
    on_lines = np.array([[*at[:2], depth] for line in lines for at in line["geometry"]["coordinates"]])
    assert len(on_lines) > 50 and np.abs(values(service, "ore", on_lines)).max() < 0.1
    print(f"albatite: {seconds:.1f} s, {peak / 1e3:.0f} MB, {len(lines)} outlines at {depth:.0f} m")


def vector_fields(service: Service, name: str, table: Any, request: dict[str, Any], limit: float) -> None:
    """The first field is predicted to `limit` of its spread, and each field is its own column's."""
    places = np.column_stack([table["longitude"], table["latitude"]])
    for method in (
        {"type": "auto"},
        {"type": "polynomial"},
        {"type": "shepard", "neighbors": 12},
        {"type": "radial"},
    ):
        model = service.fit(name, {"dataset": name, "method": method, **request})
        assert model["fields"] == request["values"]
        answered = ask(service, name, places)["fields"]
        for field in request["values"]:
            misses = np.array(answered[field], dtype=float) - table[field]
            reported = model["field_reports"][field]["residuals"]["rms"]
            assert abs(rms(misses) - reported) < 0.02 * np.std(table[field]), (
                method,
                field,
                rms(misses),
                reported,
            )
        errors = [
            model["field_reports"][f]["validation"]["rmse"] / np.std(table[f]) for f in request["values"]
        ]
        print(f"{name} by {method['type']}: left-out error over spread {np.round(errors, 2)}")
        assert errors[0] < limit, (method, errors)


def jacksboro(service: Service, data: Path) -> None:
    path = data / "rasters/jacksboro.tif"
    service.upload("fault", path.read_bytes())
    heights = tifffile.imread(path).astype(float)
    for degree, limits in JACKSBORO_ERRORS.items():
        for refine, limit in zip((False, True), limits, strict=True):
            method = {"type": "polynomial", "degree": degree, "coefficients": BUDGET, "refine": refine}
            model = service.fit("fault", {"dataset": "fault", "method": method})
            error = rms(grid(service, "fault") - heights)
            print(f"jacksboro, degree {degree}, refine {refine}: {error:.1f} m")
            assert model["storage"]["coefficients"] <= BUDGET and error <= limit
            assert abs(model["residuals"]["rms"] - error) < 0.2
    for name in ("corners", "grid-spline"):
        service.fit("fault", {"dataset": "fault", "method": {"type": name}})
        assert np.abs(grid(service, "fault") - heights).max() < 1e-3, name
        assert service.get("/v1/models/fault/contours?levels=900&size=100,100").json()["features"]


def against_scipy(service: Service, data: Path) -> None:
    table = load(service, "franke", data / "points/franke100.csv")
    points, heights = np.column_stack([table["x"], table["y"]]), table["f1"]
    asked = np.random.default_rng(1).uniform(size=(200, 2))

    def agrees(dataset: str, method: dict[str, Any], expected: Array) -> None:
        service.fit("peer", {"dataset": dataset, "method": method, "mask": "none"})
        assert np.abs(values(service, "peer", asked) - expected).max() < 1e-6, method

    for kernel in ("gaussian", "multiquadric"):
        peer = RBFInterpolator(points, heights, kernel=kernel, epsilon=5, degree=-1, smoothing=0.01)
        agrees("franke", {"type": "radial", "kernel": kernel, "range": 0.2, "smoothing": 0.01}, peer(asked))
    distances, nearest = KDTree(points).query(asked, 12)
    agrees("franke", {"type": "shepard", "neighbors": 12}, np.average(heights[nearest], 1, distances**-2))

    nodes = np.stack(np.meshgrid(np.linspace(0, 1, 33), np.linspace(0, 1, 21)), axis=-1).reshape(-1, 2)
    noisy = peer(nodes) + np.random.default_rng(2).normal(scale=0.05, size=len(nodes))
    service.upload("nodes", json.dumps(np.column_stack([nodes, noisy]).tolist()))
    for smoothing in (0, 0.01):
        plate = RBFInterpolator(nodes, noisy, kernel="thin_plate_spline", smoothing=smoothing)
        agrees("nodes", {"type": "grid-spline", "smoothing": smoothing}, plate(asked))


def main(binary: str, data: Path) -> None:
    with Service(binary) as service:
        drill_holes(service, data)
        ways = ("north", "east", "up")
        request = {"values": [f"velocity_{way}" for way in ways], "sigma": [f"std_{way}" for way in ways]}
        vector_fields(service, "gps", load(service, "gps", data / "points/california-gps.csv"), request, 0.4)
        request = {"values": ["wind_speed_east_knots", "wind_speed_north_knots"]}
        vector_fields(service, "wind", load(service, "wind", data / "points/texas-wind.csv"), request, 0.7)
        jacksboro(service, data)
        against_scipy(service, data)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
