"""A real survey from upload to contours with no option, and the same answers after a crash.

python checks/survey.py BINARY DATA
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from service import Service

MODEL = "/v1/models/baja"
INTERVAL = 250


def values(service: Service, places: Any) -> Any:
    answer = service.post(f"{MODEL}/points", json.dumps({"points": np.asarray(places).tolist()}))
    return np.array(answer.json()["values"], dtype=float)


def check_one_surface(service: Service) -> None:
    value = service.get(f"{MODEL}/point?at=-112.5,24.1").json()["value"]
    assert -3000 < value < 0, value
    line = service.get(f"{MODEL}/line?path=-112.5,24.1|-109,21").json()
    assert line["values"][0] == value and 490e3 < line["length"] < 505e3, line["length"]
    np.testing.assert_allclose(values(service, line["points"]), line["values"], atol=1e-6)

    grid = service.get(f"{MODEL}/grid?bbox=-116,19,-104,31&cell=0.0625").json()
    centres = (np.arange(grid["width"]) + 0.5) * 0.0625
    asked = values(service, [(-116 + x, 31 - y) for y in centres for x in centres])
    assert 0.2 < np.isnan(asked).mean() < 0.8
    np.testing.assert_allclose(np.array(grid["values"], dtype=float).ravel(), asked, atol=1e-6)


def check_contours(service: Service) -> None:
    features = service.get(f"{MODEL}/contours?interval={INTERVAL}").json()["features"]
    lines = np.array([shape(feature["geometry"]) for feature in features])
    assert len(lines) > 1000 and shapely.is_simple(lines).all()
    tree = shapely.STRtree(lines)
    first, second = tree.query(lines, predicate="intersects")
    assert (first == second).all(), "lines cross or touch"

    places, line = shapely.get_coordinates(lines, return_index=True)
    levels = np.array([feature["properties"]["level"] for feature in features])[line]
    on_level = (np.abs(values(service, places) - levels) <= 0.01 * INTERVAL).mean()
    print(f"{len(lines)} lines; {on_level:.4%} of {len(places)} vertices are on their level")
    assert on_level >= 0.999


def check_bands(service: Service) -> None:
    features = service.get(f"{MODEL}/bands?interval=1000").json()["features"]
    bands = [shape(feature["geometry"]) for feature in features]
    assert shapely.is_valid(bands).all(), shapely.is_valid_reason(bands)
    whole = shape(service.get(f"{MODEL}/bands?levels=-1e6,1e6").json()["features"][0]["geometry"])
    assert abs(sum(band.area for band in bands) / whole.area - 1) < 1e-6
    assert abs(shapely.union_all(bands).area / whole.area - 1) < 1e-6


def main(binary: str, data: Path) -> None:
    with Service(binary) as service:
        assert service.upload("baja", (data / "points/baja.csv").read_bytes())["count"] == 82970
        model = service.fit("baja", {"dataset": "baja"})
        assert model["storage"]["bytes"] <= 4 * 82970, model["storage"]
        check_one_surface(service)
        check_contours(service)
        check_bands(service)

        routes = [
            "point?at=-112.5,24.1",
            "line?path=-114,27|-108,21",
            "grid?size=99,99",
            "contours?cell=0.05",
        ]
        before = [service.get(f"{MODEL}/{route}").ok() for route in routes]
        service.stop()
        service.start()
        assert [service.get(f"{MODEL}/{route}").ok() for route in routes] == before


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
