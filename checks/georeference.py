"""GDAL and PROJ as judges: they read the grids that we write, and write the systems that we must read.

/usr/bin/python3 checks/georeference.py BINARY
"""

from __future__ import annotations

import io
import json
import math
import sys
import zipfile
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from osgeo import gdal, osr

from service import Service

# A system, a place in it as longitude and latitude, and the metres by which we may differ from PROJ there.
# More than a centimetre is allowed where PROJ chooses among several datum shifts by the place.
SYSTEMS = [
    ("EPSG:4326", -112.5, 24.1, 0.01),
    ("EPSG:3857", 10.0, 60.0, 0.01),
    ("EPSG:32725", -34.9, -8.0, 0.01),
    ("EPSG:25832", 7.0, 51.4, 0.01),
    ("EPSG:2154", 0.2, 46.8, 0.01),
    ("EPSG:3035", 20.0, 45.0, 0.01),
    ("EPSG:3413", -40.0, 72.0, 0.01),
    ("EPSG:3031", 100.0, -75.0, 0.01),
    ("EPSG:2193", 174.8, -41.3, 0.01),
    ("EPSG:2056", 8.5, 47.4, 0.01),
    ("EPSG:27572", 2.3, 48.8, 0.01),
    ("EPSG:9473", 135.0, -25.0, 0.01),
    ("EPSG:21781", 8.5, 47.4, 0.5),
    ("EPSG:28992", 5.7, 51.0, 0.5),
    ("EPSG:27700", -3.2, 55.9, 3.0),
    ("EPSG:31467", 9.2, 48.8, 3.0),
    ("EPSG:2263", -73.9, 40.7, 3.0),
    ("EPSG:5070", -100.0, 40.0, 3.0),
    ("EPSG:5514", 14.4, 50.1, 15.0),
    ("EPSG:26711", -117.6, 33.9, 15.0),
    ("+proj=laea +lat_0=40 +lon_0=20 +x_0=1000 +ellps=GRS80 +units=m", 21.0, 41.0, 0.01),
    (
        "+proj=lcc +lat_0=30 +lat_1=33 +lat_2=45 +lon_0=-97 +x_0=900 +datum=WGS84 +units=us-ft",
        -90.0,
        38.0,
        0.01,
    ),
    ("+proj=tmerc +lon_0=11 +k=0.9999 +ellps=bessel +towgs84=600,70,420,0.2,0.05,-2.5,6.7", 11.5, 50.0, 0.01),
    ("+proj=stere +lat_0=-90 +lat_ts=-60 +lon_0=30 +datum=WGS84", 50.0, -70.0, 0.01),
    ("+proj=merc +lat_ts=20 +lon_0=-110 +datum=WGS84", -112.0, 24.0, 0.01),
    ("+proj=sinu +lon_0=5 +datum=WGS84", 30.0, 10.0, 0.01),
    ("+proj=moll +lon_0=5 +datum=WGS84", 30.0, 10.0, 0.01),
]

# GDAL's name for a type of cell, the bands, and how the GeoTIFF is to be written.
ENCODINGS = [
    ("Byte", 1, "NBITS=4"),
    ("Byte", 1, "COMPRESS=JPEG TILED=YES"),
    ("Byte", 3, "COMPRESS=WEBP WEBP_LOSSLESS=YES"),
    ("UInt16", 2, "NBITS=12 COMPRESS=DEFLATE"),
    ("Int16", 2, "INTERLEAVE=BAND TILED=YES BLOCKXSIZE=32 BLOCKYSIZE=16 COMPRESS=LERC_DEFLATE"),
    ("Int16", 1, "COMPRESS=PACKBITS BLOCKYSIZE=7 ENDIANNESS=BIG"),
    ("UInt32", 1, "COMPRESS=ZSTD PREDICTOR=2 BIGTIFF=YES"),
    ("Int64", 1, "COMPRESS=LZW"),
    ("Float32", 3, "COMPRESS=LZW PREDICTOR=3"),
    ("Float32", 1, "COMPRESS=LERC"),
    ("Float32", 2, "INTERLEAVE=BAND SPARSE_OK=YES BLOCKYSIZE=4"),
    ("Float64", 1, "COMPRESS=DEFLATE PREDICTOR=3 TILED=YES"),
]

# z = column + 10 row from the south-west, with a hole.
CELLS = np.array([[20, 21, 22, 23], [10, 11, 12, 13], [0, 1, 2, -9999]], dtype=np.float32)


def system(name: str) -> Any:
    reference = osr.SpatialReference()
    reference.SetFromUserInput(name)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def convert(source: Any, target: Any, x: float, y: float) -> tuple[float, float]:
    at = osr.CoordinateTransformation(source, target).TransformPoint(x, y)
    return at[0], at[1]


def metres_apart(a: tuple[float, float], b: tuple[float, float]) -> float:
    return 111_000 * math.hypot((a[0] - b[0]) * math.cos(math.radians(a[1])), a[1] - b[1])


def zipped(files: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def check_system(service: Service, name: str, place: tuple[float, float], slack: float) -> None:
    """A grid whose first cell is at `place` goes from GDAL to us, and back."""
    own, wgs84 = system(name), system("EPSG:4326")
    x, y = convert(wgs84, own, *place)
    cell = 0.25 if own.IsGeographic() else 10.0
    transform = (x - cell / 2, cell, 0.0, y + cell / 2, 0.0, -cell)
    source = gdal.GetDriverByName("MEM").Create("", 4, 3, 1, gdal.GDT_Float32)
    source.SetGeoTransform(transform)
    source.SetSpatialRef(own)
    source.GetRasterBand(1).WriteArray(CELLS)
    source.GetRasterBand(1).SetNoDataValue(-9999)
    tif, asc, prj = (service.folder / f"grid.{extension}" for extension in ["tif", "asc", "prj"])
    gdal.Translate(str(tif), source)
    gdal.Translate(str(asc), source, format="AAIGrid")

    wkt2 = own.ExportToWkt(["FORMAT=WKT2"]).encode()
    uploads = {
        "WKT 2": ("", zipped({"a.asc": asc.read_bytes(), "a.prj": wkt2})),
        "a name": (f"?crs={quote(name)}", asc.read_bytes()),
        "GeoTIFF keys": ("", tif.read_bytes()),
    }
    # ESRI's WKT has no place for a datum shift of one's own.
    if "towgs84" not in name:
        uploads = {"ESRI WKT": ("", zipped({"a.asc": asc.read_bytes(), "a.prj": prj.read_bytes()}))} | uploads
    for how, (query, body) in uploads.items():
        dataset = service.upload(f"grid{query}", body)
        # WKT with no code is only matched against codes below 9000 and above 20000.
        has_no_code = not name.startswith("EPSG") or (name, how) == ("EPSG:9473", "ESRI WKT")
        assert has_no_code or dataset["crs"] == name, (how, dataset)
        first = service.get("/v1/datasets/grid/points?format=geojson").json()["features"][0]
        assert metres_apart(first["geometry"]["coordinates"], place) <= slack, (how, dataset, first)

    service.fit("grid", {"dataset": "grid"})
    for path, form in [(tif, "geotiff"), (asc, "asc"), (prj, "prj")]:
        path.write_bytes(service.get(f"/v1/models/grid/grid?format={form}").ok())
    for sidecar in service.folder.glob("*.aux.xml"):
        sidecar.unlink()
    for path in [tif, asc]:
        read = gdal.Open(str(path))
        band, stated = read.GetRasterBand(1), read.GetSpatialRef()
        assert np.allclose(read.GetGeoTransform(), transform, rtol=0, atol=1e-7), (
            path,
            read.GetGeoTransform(),
        )
        has_value = band.GetMaskBand().ReadAsArray() > 0
        assert (np.where(has_value, band.ReadAsArray(), -9999) == CELLS).all(), (path, band.ReadAsArray())
        assert metres_apart(convert(stated, wgs84, x, y), place) <= slack, (path, stated.ExportToWkt())
        if path == tif and name.startswith("EPSG"):
            assert f"EPSG:{stated.GetAuthorityCode(None)}" == name, stated.ExportToWkt()


def check_plane(service: Service) -> None:
    """Each cell of a fitted plane is the plane at its centre, and its name stays text."""
    field = '=z <&> "é"'
    rows = [{"x": x, "y": y, field: x + 10 * y} for x in range(5) for y in range(4)]
    service.upload("plane", json.dumps(rows))
    service.fit("plane", {"dataset": "plane"})
    for size, form in [("4,3", "geotiff"), ("4,3", "asc"), ("700,90", "geotiff"), ("8,3", "asc")]:
        path = service.folder / f"plane.{form}"
        path.write_bytes(service.get(f"/v1/models/plane/grid?bbox=0,0,4,3&size={size}&format={form}").ok())
        read = gdal.Open(str(path))
        west, dx, _, north, _, dy = read.GetGeoTransform()
        row, column = np.indices((read.RasterYSize, read.RasterXSize)) + 0.5
        assert np.allclose(
            read.ReadAsArray(), west + column * dx + 10 * (north + row * dy), rtol=0, atol=1e-5
        )
        assert read.GetSpatialRef() is None
        assert form == "asc" or read.GetRasterBand(1).GetDescription() == field
    array = np.load(io.BytesIO(service.get("/v1/models/plane/grid?bbox=0,0,4,3&size=4,3&format=npy").ok()))
    assert np.allclose(array[[0, 2]], [[25.5, 26.5, 27.5, 28.5], [5.5, 6.5, 7.5, 8.5]])


def check_encoding(service: Service, kind: str, bands: int, options: str) -> None:
    """The last band has a hole of nodata, or in bytes one that a mask hides."""
    path = service.folder / "encoded.tif"
    row, column = np.indices((45, 70))
    values, hole = 1 + (row + column) // 9 + (kind[0] == "F") * row / 7, (row < 8) | (column == 40)
    source = gdal.GetDriverByName("MEM").Create("", 70, 45, bands, gdal.GetDataTypeByName(kind))
    source.SetGeoTransform((0, 1, 0, 45, 0, -1))
    if kind == "Byte":
        source.CreateMaskBand(gdal.GMF_PER_DATASET)
        source.GetRasterBand(1).GetMaskBand().WriteArray(~hole * 255)
    else:
        values[hole] = 99
        for number in range(1, bands + 1):
            source.GetRasterBand(number).SetNoDataValue(99)
    source.GetRasterBand(bands).WriteArray(values)
    gdal.GetDriverByName("GTiff").CreateCopy(str(path), source, options=options.split())
    written = gdal.Open(str(path))
    expected = written.GetRasterBand(bands).ReadAsArray()[~hole]
    service.upload(f"encoded?band={bands}", path.read_bytes())
    x, y, z = np.loadtxt(
        io.BytesIO(service.get("/v1/datasets/encoded/points").ok()), delimiter=",", skiprows=1
    ).T
    assert np.array_equal([x, y], [column[~hole] + 0.5, 44.5 - row[~hole]])
    # Decoders of JPEG may round differently.
    assert np.abs(z - expected).max() <= ("JPEG" in options)


def main(binary: Path) -> None:
    gdal.UseExceptions()
    osr.UseExceptions()
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES")
    with Service(binary) as service:
        for encoding in ENCODINGS:
            print(*encoding, flush=True)
            check_encoding(service, *encoding)
        check_plane(service)
        for name, longitude, latitude, slack in SYSTEMS:
            print(name, flush=True)
            check_system(service, name, (longitude, latitude), slack)
    print(f"GDAL agrees on cells, holes and positions in {len(SYSTEMS)} systems")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
