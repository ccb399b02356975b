"""Draws the plume of a folder with VTK's two ray casters, and prints the seconds of each side's quickest frame as JSON."""

import json
import math
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import vtk
from PIL import Image
from vtk.util import numpy_support


def plume(folder: Path, task: dict[str, Any]) -> Any:
    cells, cell_m = task["cells"], task["cell_m"]
    image = vtk.vtkImageData(dimensions=cells, spacing=[cell_m] * 3)
    image.SetOrigin(-0.5 * cell_m * (cells[0] - 1), -0.5 * cell_m * (cells[1] - 1), 0.5 * cell_m)
    values = np.fromfile(folder / "plume.raw", np.float32)
    image.GetPointData().SetScalars(numpy_support.numpy_to_vtk(values, deep=True))
    return image


def medium(task: dict[str, Any]) -> Any:
    colors, opacity = vtk.vtkColorTransferFunction(), vtk.vtkPiecewiseFunction()
    for entry, (red, green, blue, density) in enumerate(task["colors"]):
        colors.AddRGBPoint(entry / 255, red, green, blue)
        opacity.AddPoint(entry / 255, 1 - math.exp(-density * task["extinction_per_m"] * task["cell_m"]))
    own = vtk.vtkVolumeProperty()
    own.SetColor(colors)
    own.SetScalarOpacity(opacity)
    own.SetScalarOpacityUnitDistance(task["cell_m"])
    own.SetInterpolationTypeToLinear()
    return own


def save(window: Any, path: Path) -> None:
    """VTK mixed linear light, so its picture is encoded as sRGB here."""
    grab = vtk.vtkWindowToImageFilter(input=window, read_front_buffer=False)
    grab.Update()
    width, height = window.GetSize()
    light = numpy_support.vtk_to_numpy(grab.GetOutput().GetPointData().GetScalars()) / 255
    encoded = np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    Image.fromarray((255 * encoded + 0.5).astype(np.uint8).reshape(height, width, 3)[::-1]).save(path)


def frame_seconds(folder: Path, name: str, mapper: Any) -> list[float]:
    task = json.loads((folder / "plume.json").read_text())
    mapper.SetInputData(plume(folder, task))
    mapper.AutoAdjustSampleDistancesOff()
    mapper.SetImageSampleDistance(1)
    mapper.SetSampleDistance(task["cell_m"])
    renderer, window = vtk.vtkRenderer(), vtk.vtkRenderWindow()
    renderer.AddVolume(vtk.vtkVolume(mapper=mapper, property=medium(task)))
    window.SetOffScreenRendering(True)
    window.SetMultiSamples(0)
    window.SetSize(*task["size"])
    window.AddRenderer(renderer)
    camera = renderer.GetActiveCamera()
    camera.SetViewAngle(task["fov_deg"])

    def frame() -> float:
        start = time.perf_counter()
        window.Render()
        window.WaitForCompletion()
        return time.perf_counter() - start

    seconds = []
    for eye, focus in task["eyes"]:
        camera.SetPosition(*eye)
        camera.SetFocalPoint(*focus)
        camera.SetViewUp(0, 0, 1)
        renderer.ResetCameraClippingRange()
        frame()
        seconds.append(min(frame() for _ in range(task["frames"])))
    save(window, folder / f"plume-{name}.png")
    window.Finalize()
    return seconds


if __name__ == "__main__":
    MAPPERS = {"gpu": vtk.vtkGPUVolumeRayCastMapper, "fixed-point": vtk.vtkFixedPointVolumeRayCastMapper}
    print(json.dumps({name: frame_seconds(Path(sys.argv[1]), name, kind()) for name, kind in MAPPERS.items()}))
