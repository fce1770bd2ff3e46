"""Draws the picture in docs/methods.md: every method on one generated dataset.

python checks/draw_methods.py BINARY PICTURE
"""

from __future__ import annotations

import io
import json
import sys
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from service import Service

Array = NDArray[np.float64]

NODES = 11
PIXELS = 200
LEVELS = np.arange(-40, 141, 10)
METHODS: dict[str, dict[str, Any]] = {
    "spline": {"type": "spline"},
    "grid-spline": {"type": "grid-spline"},
    "lattice": {"type": "lattice"},
    "corners": {"type": "corners"},
    "polynomial, 72 coefficients": {"type": "polynomial", "coefficients": 72},
    "radial, cone": {"type": "radial"},
    "radial, gaussian": {"type": "radial", "kernel": "gaussian"},
    "shepard": {"type": "shepard"},
    "shepard, alpha 4": {"type": "shepard", "weight": {"type": "inverse-power", "alpha": 4}},
}


def ground(x: Array, y: Array) -> Array:
    """A hill, a pit and a curved scarp on a slope."""
    hill = 70 * np.exp(-((x - 0.28) ** 2 + (y - 0.68) ** 2) / 0.035)
    pit = -45 * np.exp(-((x - 0.75) ** 2 + (y - 0.73) ** 2) / 0.02)
    height: Array = 30 + 15 * x + hill + pit + 20 * np.tanh((y - 0.15 - 0.25 * x * x) * 12)
    return height


def main(binary: str, picture: str) -> None:
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1, NODES)] * 2))
    centres = (np.arange(PIXELS) + 0.5) / PIXELS
    truth = ground(*np.meshgrid(centres, centres))
    panels = {"the ground, and its samples": truth}
    with Service(binary) as service:
        service.upload("ground", json.dumps(np.column_stack([x, y, ground(x, y)]).tolist()))
        for title, method in METHODS.items():
            service.fit("ground", {"dataset": "ground", "method": method})
            answer = service.get(f"/v1/models/ground/grid?size={PIXELS},{PIXELS}&format=npy")
            heights = np.load(io.BytesIO(answer.ok()))[::-1]
            panels[f"{title}: {np.sqrt(np.mean((heights - truth) ** 2)):.1f}"] = heights

    figure = Figure(figsize=(11, 4.9), dpi=90, layout="constrained")
    for axes, (title, heights) in zip(figure.subplots(2, 5).flat, panels.items(), strict=True):
        axes.contourf(centres, centres, heights, LEVELS, cmap="YlGnBu_r")
        axes.contour(centres, centres, heights, LEVELS, colors="black", linewidths=0.4, linestyles="solid")
        axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect="equal")
        axes.set_title(title, fontsize=9)
    figure.axes[0].plot(x, y, "k.", markersize=2, clip_on=False)
    drawn = io.BytesIO()
    figure.savefig(drawn)
    Image.open(drawn).convert("RGB").quantize(64).save(picture, optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
