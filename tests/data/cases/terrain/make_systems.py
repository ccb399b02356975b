"""Writes `systems.csv`: coordinate systems as PROJ spells them, each with a point and its place.

The systems' own codes are taken out, so that the text has to be understood.
"""

import csv
import re

from pyproj import CRS, Transformer

# Each with a latitude and longitude, and the metres by which a reader may differ.
SYSTEMS = [
    (3437, 44.27, -71.3, 0.1),
    (2229, 34.2, -118.2, 0.1),
    (5070, 40.0, -105.0, 0.1),
    (3857, 46.5, 10.0, 0.1),
    (3031, -78.0, 160.0, 0.1),
    (3035, 46.5, 10.0, 0.1),
    (2056, 46.5, 8.0, 1.0),
    (27700, 54.45, -3.2, 5.0),
    (27572, 45.8, 5.0, 3.0),
    (4807, 45.8, 5.0, 3.0),
]


def row(system: CRS, dialect: str, lat: float, lon: float, tolerance_m: float) -> list[object]:
    x, y = Transformer.from_crs(4326, system, always_xy=True).transform(lon, lat)
    text = re.sub(r',(AUTHORITY|ID)\["EPSG","?\d+"?\]\]$', "]", system.to_wkt(dialect))
    return [x, y, lat, lon, tolerance_m, re.sub(r",USAGE\[.*\]\]$", "]", text)]


if __name__ == "__main__":
    with open("systems.csv", "w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["x", "y", "lat", "lon", "tolerance_m", "text"])
        for code, lat, lon, tolerance_m in SYSTEMS:
            for dialect in ["WKT1_GDAL", "WKT1_ESRI", "WKT2_2019"]:
                table.writerow(row(CRS.from_epsg(code), dialect, lat, lon, tolerance_m))
        bound = CRS("+proj=utm +zone=32 +ellps=bessel +towgs84=598,74,418,0.2,0.05,-2.5,6.7")
        table.writerow(row(bound, "WKT2_2019", 50.0, 9.5, 0.1))
        table.writerow(row(CRS("EPSG:26919+5703"), "WKT2_2015", 44.27, -71.3, 0.1))
