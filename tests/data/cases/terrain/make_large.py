"""Writes a small survey within a raster of 289 million samples, and what GDAL reads from that.

Run it in this folder. `large.csv` has the centres of some cells, with no height for a void.
"""

import math
import shlex
import subprocess
from pathlib import Path

SIDE, FIRST = 420, 8900
WINDOW = f"-srcwin -{FIRST} -{FIRST} 17000 17000"


def run(command: str, text: str = "") -> str:
    words = shlex.split(command)
    return subprocess.run(words, input=text, text=True, capture_output=True, check=True).stdout


def write_files() -> None:
    def feet(x: int, y: int) -> int:
        return 2000 + 2 * x + y + round(30 * math.sin(x / 40)) + round(20 * math.cos(y / 30))

    rows = [" ".join(str(feet(x, y)) for x in range(SIDE)) for y in range(SIDE)]
    header = f"ncols {SIDE}\nnrows {SIDE}\nxllcorner 315000\nyllcorner 4904000\ncellsize 2\n"
    Path("draft.asc").write_text(header + "NODATA_value -9999\n" + "\n".join(rows))
    run("gdal_translate -ot Int16 -a_srs EPSG:26919 draft.asc draft.tif")
    run(f"gdal_translate -of VRT {WINDOW} draft.tif draft.vrt")
    run("gdal_edit.py -units ft draft.vrt")
    options = "-co SPARSE_OK=YES -co COMPRESS=DEFLATE -co PREDICTOR=YES -co BLOCKSIZE=256"
    run(f"gdal_translate -of COG {options} -co RESAMPLING=AVERAGE draft.vrt large.tif")
    run("gdal_translate -of VRT -srcwin 100 50 16900 16950 large.tif large.vrt")
    for draft in Path().glob("draft.*"):
        draft.unlink()


def expected_rows() -> list[str]:
    # On both sides of the edges of tiles and of the survey.
    steps = [-3000, -1, 0, 59, 60, 200, 315, 316, SIDE - 1, SIDE]
    cells = [(FIRST + x, FIRST + y) for x in steps for y in steps]
    centres = "".join(f"{x + 0.5} {y + 0.5}\n" for x, y in cells)
    places = run("gdaltransform -t_srs EPSG:4326 -output_xy large.tif", centres).splitlines()
    values = run("gdallocationinfo -valonly large.tif", "".join(f"{x} {y}\n" for x, y in cells))
    rows = []
    for place, value in zip(places, map(float, values.split())):
        lon, lat = map(float, place.split())
        rows.append(f"{lat:.10f},{lon:.10f},{'' if value == -9999 else f'{0.3048 * value:.3f}'}\n")
    return rows


if __name__ == "__main__":
    write_files()
    Path("large.csv").write_text("lat,lon,metres\n" + "".join(expected_rows()))
