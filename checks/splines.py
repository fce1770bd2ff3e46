"""The thin plate against its published errors on Franke's nodes, and named splines against SciPy's.

python checks/splines.py BINARY DATA
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator

from service import Service


def franke(x: Any, y: Any) -> Any:
    return (
        0.75 * np.exp(-((9 * x - 2) ** 2 + (9 * y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((9 * x + 1) ** 2) / 49 - (9 * y + 1) / 10)
        + 0.5 * np.exp(-((9 * x - 7) ** 2 + (9 * y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((9 * x - 4) ** 2) - (9 * y - 7) ** 2)
    )


def main() -> None:
    nodes = Path(sys.argv[2]) / "points" / "franke100.csv"
    rows = np.loadtxt(nodes, delimiter=",", skiprows=1)
    places = np.indices((33, 33)).reshape(2, -1).T / 32
    with Service(sys.argv[1]) as service:
        service.upload("franke", nodes.read_bytes())

        def values(**method: float) -> Any:
            service.fit(
                "franke", {"dataset": "franke", "method": {"type": "spline", **method}, "mask": "none"}
            )
            asked = json.dumps({"points": places.tolist()})
            return np.array(service.post("/v1/models/franke/points", asked).json()["values"])

        errors = np.abs(values() - franke(*places.T))
        found = [round(float(each), 6) for each in (errors.max(), errors.mean(), np.sqrt(np.mean(errors**2)))]
        assert found == [0.051812, 0.005246, 0.009466], found
        for power, kernel, degree in [
            (1, "linear", 1),
            (2, "thin_plate_spline", 1),
            (3, "cubic", 1),
            (5, "quintic", 2),
        ]:
            known = RBFInterpolator(rows[:, :2], rows[:, 2], kernel=kernel, degree=degree, smoothing=1e-3)
            assert np.abs(values(power=power, smoothing=1e-3) - known(places)).max() < 1e-8, kernel
    print("the thin plate gives Franke's figures, and four kernels agree with SciPy's")


if __name__ == "__main__":
    main()
