"""What map clients get, read by other people's code: GDAL, Pillow and Mapzen's vector tile decoder.

python checks/maps.py BINARY DATA
"""

import io
import json
import math
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import mapbox_vector_tile
import numpy as np
from PIL import Image

from service import Service

# One raster in degrees, and one in UTM.
RASTERS = ["jacksboro", "bigtujunga"]


def ogrinfo(*arguments: str) -> str:
    done = subprocess.run(["ogrinfo", "-ro", *arguments], capture_output=True, text=True, check=True)
    assert not done.stderr, done.stderr
    return done.stdout


def check_features(service: Service, name: str) -> None:
    expected = service.get(f"/v1/models/{name}/contours").json()["features"]
    source = f"OAPIF:{service.url}/ogc"
    report = ogrinfo(source, name, "-oo", "PAGE_SIZE=200", "-geom=SUMMARY")
    assert "Geometry: Line String" in report and "level: Real" in report, report[:2000]
    assert f"Feature Count: {len(expected)}\n" in report
    levels = [float(level) for level in re.findall(r"level \(Real\) = (\S+)", report)]
    vertices = [int(count) for count in re.findall(r"LINESTRING : (\d+) points", report)]
    assert levels == [feature["properties"]["level"] for feature in expected]
    assert vertices == [len(feature["geometry"]["coordinates"]) for feature in expected]

    x, y = expected[0]["geometry"]["coordinates"][0]
    box = [str(edge) for edge in (x - 0.002, y - 0.002, x + 0.002, y + 0.002)]
    assert 0 < ogrinfo(source, name, "-geom=NO", "-spat", *box).count("OGRFeature") < len(expected) / 2


class Tile:
    """The tile at the centre of a model, so near that pixels are smaller than its cells."""

    def __init__(self, service: Service, name: str) -> None:
        self.service, self.model = service, f"/v1/models/{name}"
        longitude, latitude, zoom = service.get(f"{self.model}/tiles/terrain.json").json()["center"]
        self.z = zoom + 4
        self.x = int((longitude + 180) / 360 * 2**self.z)
        self.y = int((1 - math.asinh(math.tan(math.radians(latitude))) / math.pi) / 2 * 2**self.z)

    def fetch(self, layer: str) -> bytes:
        template = self.service.get(f"{self.model}/tiles/{layer}.json").json()["tiles"][0]
        url = template.format(z=self.z, x=self.x, y=self.y)
        return self.service.get(url.removeprefix(self.service.url)).ok()

    def ask(self, shares: Any, extra: str = "values") -> Any:
        """At places given in sides of the tile, from its north-west corner."""
        metres = ((shares + np.array([self.x, self.y])) / 2**self.z - 0.5) * [1, -1] * 2 * math.pi * 6378137
        route = f"{self.model}/points?crs=EPSG:3857&with=slope,aspect"
        answer = self.service.post(route, json.dumps({"points": metres.tolist()})).json()
        return np.array(answer[extra], dtype=float)


def check_pictures(tile: Tile) -> None:
    def pixels(layer: str) -> Any:
        picture = np.array(Image.open(io.BytesIO(tile.fetch(layer))), dtype=float)
        assert picture.shape[:2] == (256, 256)
        return picture.reshape(256 * 256, -1)

    centres = (np.indices((256, 256))[::-1].reshape(2, -1).T + 0.5) / 256
    asked = tile.ask(centres)
    known = ~np.isnan(asked)
    assert known.mean() > 0.5
    heights = pixels("terrain") @ [256, 1, 1 / 256] - 32768
    np.testing.assert_allclose(heights[known], asked[known], atol=0.51 / 256)

    colors, shades = pixels("color"), pixels("hillshade")
    assert ((colors[:, 3] == 255) == known).all() and ((shades[:, 1] == 255) == known).all()
    assert np.corrcoef(colors[known, :3].sum(axis=1), asked[known])[0, 1] > 0.95
    slope, aspect = (np.radians(np.nan_to_num(tile.ask(centres, extra))) for extra in ("slope", "aspect"))
    lit = 255 * math.sqrt(0.5) * (np.cos(slope) + np.sin(slope) * np.cos(aspect - math.radians(315)))
    assert np.median(np.abs(shades[known, 0] - lit[known])) < 5


def check_vector_tile(tile: Tile) -> None:
    layer = mapbox_vector_tile.decode(tile.fetch("contours"), default_options={"y_coord_down": True})[
        "contours"
    ]
    features = layer["features"]
    assert layer["version"] == 2 and len(features) > 20
    assert all(feature["geometry"]["type"] == "LineString" for feature in features)
    assert {feature["properties"]["major"] for feature in features} == {True, False}
    lines = [feature["geometry"]["coordinates"] for feature in features]
    levels = np.repeat(
        [feature["properties"]["level"] for feature in features], [len(line) for line in lines]
    )
    misses = np.abs(tile.ask(np.concatenate(lines) / layer["extent"]) - levels)
    # Vertices are rounded to a sixteenth of a pixel.
    assert (misses <= 0.02 * np.diff(np.unique(levels)).min()).mean() > 0.99


def main(binary: str, data: Path) -> None:
    with Service(binary) as service:
        for name in RASTERS:
            service.upload(name, (data / f"rasters/{name}.tif").read_bytes())
            service.fit(name, {"dataset": name})
            check_features(service, name)
            tile = Tile(service, name)
            check_pictures(tile)
            check_vector_tile(tile)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
