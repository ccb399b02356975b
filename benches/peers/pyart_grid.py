"""Prints the seconds that Py-ART takes to read a radar file and grid its reflectivity, without its own start."""

import sys
import time

import pyart


def seconds(path: str) -> float:
    start = time.perf_counter()
    pyart.map.grid_from_radars(
        pyart.io.read(path),
        grid_shape=(41, 401, 401),
        grid_limits=((0, 20e3), (-200e3, 200e3), (-200e3, 200e3)),
        fields=["reflectivity"],
    )
    return time.perf_counter() - start


if __name__ == "__main__":
    print(seconds(sys.argv[1]))
