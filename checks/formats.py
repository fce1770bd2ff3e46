"""Uploads every real file, and compares what is read with what GDAL reads.

python checks/formats.py BINARY DATA
"""

from __future__ import annotations

import gzip
import io
import json
import math
import sys
import zipfile
from pathlib import Path
from typing import Any

from service import Answer, Service

# The files that cannot be used as they are, with words of the true cause.
REFUSED = {
    "formats/geotiff/rasterio-all-nodata.tif": "no cell of the raster holds a value",
    "formats/gpx/cerknicko-jezero-without-elevations.gpx": "no elevations",
    "formats/shp/gemgis-contours.shp": "crs=none",
}

# Count and CRS of files of points. The counts are GDAL's, or those of the data's own notes.
POINTS: dict[str, tuple[int, str | None]] = {
    "formats/geojson/made-meuse-rd.geojson": (155, "EPSG:28992"),
    "formats/geojson/made-meuse-wgs84.geojson": (155, "EPSG:4326"),
    "formats/shp/Soque_Nodes.shp": (317, "EPSG:4269"),  # One more has no attribute at all.
    "formats/shp/made-meuse-pointz.shp": (155, "EPSG:28992"),
    "formats/shp/made-meuse.shp": (155, "EPSG:28992"),
    "formats/xlsx/made-meuse.xlsx": (155, None),
    "formats/xlsx/readxl-datasets.xlsx": (1000, "EPSG:4326"),
    "points/baja.csv": (82_970, "EPSG:4326"),
    "points/lidar-france.laz": (683_023, "EPSG:2154"),
    "points/lidar-utm42-ground.csv": (35_318, None),
    "points/south-africa-gravity.csv": (14_559, "EPSG:4326"),
}

SIDECARS = {".prj", ".dbf", ".shx"}


def as_sent(path: Path) -> bytes:
    """The file, zipped with its sidecars if it has any."""
    parts = [part for part in path.parent.glob(f"{path.stem}.*") if part.suffix in SIDECARS]
    if not parts:
        return path.read_bytes()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in [path, *parts]:
            archive.write(part, part.name)
    return packed.getvalue()


def upload(service: Service, path: Path, body: bytes) -> Answer:
    return service.put(f"/v1/datasets/file?filename={path.name}", body)


def check_grid(service: Service, dataset: Any, expected: Any) -> None:
    assert dataset["count"] == expected["valid"], dataset
    if expected["epsg"] is not None:
        assert dataset["crs"] == f"EPSG:{expected['epsg']}", dataset
    request: dict[str, Any] = {"dataset": "file"}
    if dataset["kind"] == "raster":
        assert (dataset["width"], dataset["height"]) == (expected["width"], expected["height"]), dataset
    else:
        request["method"] = {"type": "lattice"}
    service.fit("file", request)
    places = [[sample["x"], sample["y"]] for sample in expected["samples"]]
    values = service.post("/v1/models/file/points", json.dumps({"points": places})).json()["values"]
    for sample, value in zip(expected["samples"], values, strict=True):
        # GDAL reads text in single precision.
        assert value is not None and math.isclose(value, sample["value"], rel_tol=1e-7, abs_tol=1e-7), (
            sample,
            value,
        )


def check_lidar_to_contours(service: Service, path: Path) -> None:
    service.upload("lidar", path.read_bytes())
    service.fit("lidar", {"dataset": "lidar"})
    features = service.get("/v1/models/lidar/contours").json()["features"]
    assert len({feature["properties"]["level"] for feature in features}) >= 10
    longitude, latitude = features[0]["geometry"]["coordinates"][0]
    assert math.dist((longitude, latitude), (0.18, 46.76)) < 0.01, (longitude, latitude)


def main(binary: Path, data: Path) -> None:
    grids = json.loads((data / "formats/expected.json").read_text())
    paths = [*data.glob("formats/*/*"), *data.glob("points/*"), *data.glob("rasters/*.[th]*")]
    files = {path.relative_to(data).as_posix(): path for path in sorted(paths) if path.suffix not in SIDECARS}
    assert {*REFUSED, *POINTS, *(f"formats/{name}" for name in grids)} <= files.keys()
    with Service(binary) as service:
        for name, path in files.items():
            print(name, flush=True)
            body = as_sent(path)
            answer = upload(service, path, body)
            if name in REFUSED:
                assert REFUSED[name] in answer.problem(422), answer.body
                continue
            dataset = answer.json()
            if name in POINTS:
                assert (dataset["count"], dataset["crs"]) == POINTS[name], dataset
            if name.startswith("formats/"):
                packed = upload(service, path, gzip.compress(body, 1)).json()
                assert packed == dataset | {"revision": packed["revision"]}, packed
            if expected := grids.get(name.removeprefix("formats/")):
                check_grid(service, dataset, expected)
        check_lidar_to_contours(service, files["points/lidar-france.laz"])
    print(f"{len(files)} files are read or refused as they should be, {len(grids)} grids as GDAL reads them")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
