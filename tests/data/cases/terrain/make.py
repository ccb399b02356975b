"""Writes one invented hill in many forms with GDAL's programs, and what GDAL reads from each.

Run it in this folder. `expected.csv` has the centres of some cells, with no height for a void.
"""

import json
import math
import shlex
import subprocess
from pathlib import Path

WIDTH, LENGTH = 40, 36
METRES = {"": 1.0, "metre": 1.0, "dm": 0.1, "ft": 0.3048, "US survey foot": 1200 / 3937}
TILED = "-co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16"
PACKED = "-co COMPRESS=DEFLATE"
IN_FEET = "-ot Float32 -scale 0 0.3048 0 1"
ON_STATE_PLANE = "-a_ullr 1075000 650000 1079000 646400"
FORMS = {
    "zstd.tif": "-co COMPRESS=ZSTD -co PREDICTOR=2",
    "lerc.tif": f"-co COMPRESS=LERC {TILED}",
    "lerc_deflate.tif": "-ot Float32 -co COMPRESS=LERC_DEFLATE -co MAX_Z_ERROR=0.1",
    "lerc_zstd.tif": "-ot Float64 -co COMPRESS=LERC_ZSTD",
    "big_endian.tif": "-ot Float32 -co COMPRESS=LZW -co PREDICTOR=2 -co ENDIANNESS=BIG -co BIGTIFF=YES",
    "half_floats.tif": f"-ot Float32 -co NBITS=16 -srcwin 14 0 26 36 {PACKED}",
    "cog.tif": "-of COG -co COMPRESS=ZSTD -co BLOCKSIZE=16 -ot Float32 -co PREDICTOR=YES",
    "sparse.tif": f"-srcwin -20 0 80 60 -co SPARSE_OK=YES {TILED} {PACKED}",
    "scaled.tif": f"-ot UInt16 -scale 100 101 0 10 -a_nodata 0 -a_scale 0.1 -a_offset 100 {PACKED}",
    "compound_scaled.tif": f"-scale 100 101 0 10 -a_scale 0.1 -a_offset 100 -a_srs EPSG:4326+5773 {PACKED}",
    "compound_feet.tif": f"{IN_FEET} -a_srs EPSG:3437+6360 {ON_STATE_PLANE} {PACKED}",
    "compound_feet.asc": f"-of AAIGrid -scale 0 0.3048 0 1 -a_srs EPSG:3437+6360 {ON_STATE_PLANE}",
    "baseline.tif": f"-co PROFILE=BASELINE -scale 0 1 0 10 -a_scale 0.1 {PACKED}",
    "inner_mask.tif": f"-mask mask -a_nodata none -scale -9999 2000 0 2000 --config GDAL_TIFF_INTERNAL_MASK YES {PACKED}",
    "outer_mask.tif": f"-mask mask -a_nodata none -scale -9999 2000 0 2000 --config GDAL_TIFF_INTERNAL_MASK NO {PACKED}",
    "grads.tif": f"-a_srs EPSG:4807 -a_ullr 3 50 3.04 49.964 {PACKED}",
    "paris_lambert.tif": f"-a_srs EPSG:27572 -a_ullr 700000 2100000 704000 2096400 {PACKED}",
    "mollweide.tif": f"-a_srs ESRI:54009 -a_ullr 700000 5400000 704000 5396400 {PACKED}",
    "window.vrt": "-of VRT -srcwin 3 2 30 30",
    "halved.vrt": "-of VRT -outsize 50% 50%",
    "rescaled.vrt": "-of VRT -ot Float32 -scale 0 1000 50 550",
}


def run(command: str, text: str = "") -> str:
    words = shlex.split(command)
    return subprocess.run(words, input=text, text=True, capture_output=True, check=True).stdout


def height_m(column: int, row: int) -> int:
    if 10 <= column < 13 and 8 <= row < 11:
        return -9999
    summit = 900 * math.exp(-((column - 22) ** 2 + (row - 17) ** 2) / 150)
    return round(500 + 3 * column + summit + 40 * math.sin(column / 2.1) * math.cos(row / 1.7))


def write_files() -> list[str]:
    rows = [" ".join(str(height_m(x, y)) for x in range(WIDTH)) for y in range(LENGTH)]
    header = f"ncols {WIDTH}\nnrows {LENGTH}\nxllcorner -71.32\nyllcorner 44.25\ncellsize 0.001\n"
    Path("draft.asc").write_text(header + "NODATA_value -9999\n" + "\n".join(rows))
    run(f"gdal_translate -ot Int16 -a_srs EPSG:4326 {PACKED} draft.asc hill.tif")
    Path("draft.asc").unlink()
    for name, options in FORMS.items():
        run(f"gdal_translate {options} hill.tif {name}")
    run(f"gdalwarp -overwrite -dstalpha -dstnodata None -t_srs EPSG:32619 {PACKED} hill.tif alpha.tif")
    run(f"gdal_translate -srcwin 0 0 25 36 {PACKED} hill.tif west.tif")
    run(f"gdal_translate -srcwin 20 0 20 20 {PACKED} hill.tif north_east.tif")
    run("gdalbuildvrt -overwrite mosaic.vrt west.tif north_east.tif")
    run("gdalbuildvrt -overwrite nested.vrt mosaic.vrt")
    run(f"gdal_translate -scale 0 1 0 10 {PACKED} hill.tif decimetres.tif")
    run("gdal_edit.py -units dm decimetres.tif")
    for kind in ["aspect", "slope", "TRI"]:
        run(f"gdaldem {kind} {'-s 111120' if kind == 'slope' else ''} {PACKED} hill.tif {kind.lower()}.tif")
    run(f"gdaldem hillshade -s 111120 {PACKED} hill.tif draft.tif")
    run(f"gdal_translate -ot Int16 {PACKED} draft.tif hillshade.tif")
    Path("draft.tif").unlink()
    run("gdal_translate -co COMPRESS=LZMA -srcwin 0 0 8 8 hill.tif lzma.tif")
    run("gdalwarp -overwrite -of VRT -t_srs EPSG:32619 hill.tif warped.vrt")
    return ["hill.tif", *FORMS, "alpha.tif", "mosaic.vrt", "nested.vrt", "decimetres.tif"]


def expected_rows(name: str) -> list[str]:
    info = json.loads(run(f"gdalinfo -json {name}"))
    band, (width, length) = info["bands"][0], info["size"]
    cells = [(11, 9), *((width * x // 8, length * y // 8) for x, y in [(4, 4), (1, 6), (7, 7), (5, 1)])]
    centres = "".join(f"{x + 0.5} {y + 0.5}\n" for x, y in cells)
    places = run(f"gdaltransform -t_srs EPSG:4326 -output_xy {name}", centres).splitlines()
    run(f"gdal_translate -b mask {name} draft.tif")
    # For an ASCII grid, GDAL gives the unit only in the coordinate system.
    unit = band.get("unit", "US survey foot" if "ftUS" in info["coordinateSystem"]["wkt"] else "")
    rows = []
    for (x, y), place in zip(cells, places):
        value, mask = (float(run(f"gdallocationinfo -valonly -b 1 {file} {x} {y}")) for file in [name, "draft.tif"])
        metres = (value * band.get("scale", 1) + band.get("offset", 0)) * METRES[unit]
        lon, lat = map(float, place.split())
        rows.append(f"{name},{lat:.9f},{lon:.9f},{f'{metres:.3f}' if mask else ''}\n")
    for draft in Path().glob("draft.*"):
        draft.unlink()
    return rows


if __name__ == "__main__":
    lines = [row for name in write_files() for row in expected_rows(name)]
    Path("expected.csv").write_text("file,lat,lon,metres\n" + "".join(lines))
