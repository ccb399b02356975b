#!/usr/bin/env python3
"""Compares Tropo's unfolding with Py-ART's region-based method. Needs arm-pyart.

    cargo build --release --example unfold
    scripts/compare_unfolding.py FILE...

Each FILE is a radar file or a folder of one volume. Both methods get the same gates and Nyquist
speed. A sweep where they differ on over 1 % of gates is plotted, to be judged by eye. A sweep that
its radar has unfolded has no Nyquist speed, and is only checked to be unchanged.
"""

import argparse
import hashlib
import io
import json
import os
import subprocess
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

os.environ["PYART_QUIET"] = "1"

import numpy as np
import pyart  # type: ignore[import-untyped]
from matplotlib.figure import Figure
from numpy.typing import NDArray

Floats = NDArray[np.float32]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).resolve().parent.parent / "target"))
PLOTTED_SHARE = 0.01


@dataclass
class Sweep:
    tilt_deg: float
    nyquist_m_s: float | None
    azimuths_deg: Floats
    elevations_deg: Floats
    ranges_m: Floats
    measured: Floats
    unfolded: Floats

    def is_upright(self) -> bool:
        return bool(np.ptp(self.elevations_deg) > 10)


def sweeps_of(program: Path, path: Path) -> Iterator[Sweep]:
    """There are none in a file that Tropo does not read."""
    run = subprocess.run([program, path], capture_output=True, check=False)
    if run.returncode != 0:
        print(f"{path.name}: not read")
        return
    stream = io.BytesIO(run.stdout)
    while line := stream.readline():
        head = json.loads(line)
        azimuths, elevations, ranges = (
            np.array(head[key], np.float32) for key in ("azimuths_deg", "elevations_deg", "ranges_m")
        )
        both = np.frombuffer(stream.read(8 * azimuths.size * ranges.size), "<f4")
        measured, unfolded = both.reshape(2, azimuths.size, ranges.size)
        yield Sweep(head["tilt_deg"], head["nyquist_m_s"], azimuths, elevations, ranges, measured, unfolded)


def by_pyart(sweep: Sweep, cache: Path) -> Floats:
    digest = hashlib.sha256(sweep.measured.tobytes() + f"{sweep.nyquist_m_s} {pyart.__version__}".encode())
    kept = cache / f"{digest.hexdigest()[:20]}.npz"
    if not kept.exists():
        radar = pyart.testing.make_empty_ppi_radar(sweep.ranges_m.size, sweep.azimuths_deg.size, 1)
        radar.scan_type = "rhi" if sweep.is_upright() else "ppi"
        radar.add_field("velocity", {"data": np.ma.masked_invalid(sweep.measured)})
        with warnings.catch_warnings(action="ignore"):
            field = pyart.correct.dealias_region_based(radar, nyquist_vel=sweep.nyquist_m_s)
        np.savez_compressed(kept, np.ma.filled(field["data"], np.nan).astype(np.float32))
    return np.asarray(np.load(kept)["arr_0"], np.float32)


def plot(sweep: Sweep, theirs: Floats, title: str, path: Path) -> None:
    angles = np.radians(sweep.elevations_deg if sweep.is_upright() else 90 - sweep.azimuths_deg % 360)
    order = np.argsort(angles)
    counts = np.cumsum(np.isfinite(sweep.measured).sum(axis=0))
    gates = slice(0, int(np.searchsorted(counts, 0.995 * counts[-1])) + 2)
    limit_m_s = max(1.3 * (sweep.nyquist_m_s or 0), float(np.nanpercentile(abs(sweep.unfolded), 99.5)))
    panels = {
        f"{title}: measured": sweep.measured,
        "Tropo": sweep.unfolded,
        "Py-ART": theirs,
        "Tropo less Py-ART": sweep.unfolded - theirs,
    }
    figure = Figure(figsize=(16, 4), layout="constrained")
    for place, (name, values) in enumerate(panels.items()):
        axes = figure.add_subplot(1, 4, place + 1, projection="polar")
        axes.set_title(name)
        axes.set_axis_off()
        mesh = axes.pcolormesh(
            angles[order], sweep.ranges_m[gates], values[order, gates].T, cmap="turbo", vmin=-limit_m_s, vmax=limit_m_s
        )
    figure.colorbar(mesh, label="m/s")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--program", type=Path, default=TARGET / "release/examples/unfold")
    parser.add_argument("--output", type=Path, default=TARGET / "unfolding", help="for plots and Py-ART's results")
    arguments = parser.parse_args()
    cache = arguments.output / "cache"
    cache.mkdir(parents=True, exist_ok=True)
    shares: list[float] = []
    unchanged = 0
    for path in arguments.files:
        for index, sweep in enumerate(sweeps_of(arguments.program, path)):
            if sweep.nyquist_m_s is None:
                if not np.array_equal(sweep.measured, sweep.unfolded, equal_nan=True):
                    raise SystemExit(f"{path}: sweep {index} has no Nyquist speed, but was changed")
                unchanged += 1
            elif count := int(np.isfinite(sweep.measured).sum()):
                theirs = by_pyart(sweep, cache)
                shares.append(int((abs(sweep.unfolded - theirs) > sweep.nyquist_m_s).sum()) / count)
                if shares[-1] > PLOTTED_SHARE:
                    title = f"{path.name[:20]} {sweep.tilt_deg:.1f}°"
                    print(f"{title}: {100 * shares[-1]:.1f} % of {count} gates differ")
                    plot(sweep, theirs, title, arguments.output / f"{path.name}.{index}.png")
    plotted = sum(share > PLOTTED_SHARE for share in shares)
    print(f"{len(shares)} sweeps compared, and {unchanged} with no Nyquist speed left unchanged")
    if shares:
        print(f"The median differs on {100 * np.median(shares):.2f} % of gates; {plotted} are plotted in {arguments.output}")


if __name__ == "__main__":
    main()
