"""Volumes and contours of a long, narrow survey at many bearings, against their formula.

    PYTHONPATH=checks python benches/ditch.py BINARY

The ditch is 100 - 2 exp(-(t/3)²), 12 km by 20 m, in sections 4 m apart with a point every metre.
"""

from __future__ import annotations

import math
import sys
from functools import partial
from typing import Any

import numpy as np

from service import Service, best_seconds

LENGTH, WIDTH = 12_000, 20
TRUTH = 6 * math.sqrt(math.pi) * LENGTH * math.erf(WIDTH / 6)
ALONG, ACROSS = (axis.ravel() for axis in np.mgrid[0 : LENGTH + 1 : 4, -WIDTH // 2 : WIDTH // 2 + 1])


def ditch(across: Any) -> Any:
    return 100 - 2 * np.exp(-((across / 3) ** 2))


def fit(service: Service, name: str, columns: list[Any]) -> None:
    rows = "%.4f,%.4f,%.5f\n" * len(ALONG) % tuple(np.column_stack(columns).ravel().tolist())
    service.upload(name, f"x,y,z\n{rows}")
    service.fit(name, {"dataset": name})


def contours(service: Service, name: str, query: str) -> str:
    """The lines, their vertices, and the least time of nine."""
    ask = partial(service.get, f"/v1/models/{name}/contours?{query}")
    lines = [feature["geometry"]["coordinates"] for feature in ask().json()["features"]]
    return f"{len(lines)} lines of {sum(map(len, lines)):,} vertices in {1e3 * best_seconds(ask, 9):.1f} ms"


def main() -> None:
    with Service(sys.argv[1]) as service:
        for bearing in (0, 1, 17, 45, 60, 90):
            east, north = math.sin(math.radians(bearing)), math.cos(math.radians(bearing))
            fit(
                service,
                "ditch",
                [ALONG * east + ACROSS * north, ALONG * north - ACROSS * east, ditch(ACROSS)],
            )
            volume = service.get("/v1/models/ditch/volume?base=100").json()
            off, error = 100 * (-volume["net"] / TRUTH - 1), 100 * volume.get("error", math.nan) / TRUTH
            print(f"bearing {bearing}: volume off by {off:+.4f} %, reported error {error:.4f} %")
            for query in ("levels=99", ""):
                print(f"  {query or 'default levels'}: {contours(service, 'ditch', query)}")

        # The same ditch, in lengths side by side, so that the contours of both are about as long.
        side = math.sqrt(LENGTH * WIDTH)
        x, y = side * np.random.default_rng(1).random((2, len(ALONG)))
        shapes = {"folded ditch": ditch(y % WIDTH - WIDTH / 2), "hills": 99 + np.sin(x / 40) * np.cos(y / 50)}
        for shape, heights in shapes.items():
            fit(service, "square", [x, y, heights])
            print(f"a square survey of as many points, {shape}:")
            for query in ("levels=99", ""):
                print(f"  {query or 'default levels'}: {contours(service, 'square', query)}")


if __name__ == "__main__":
    main()
