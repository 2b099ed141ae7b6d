"""Makes the pictures in docs/pictures from the real window, on Xvfb and JACK.

First run `python3 run.py bench accuracy` to set things up. Then run `.venv/bin/python tests/make_pictures.py`.
"""

import math
import os
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.stage import spin, stage
from PIL import Image, ImageQt

from support.circuits import rc_response
from support.isolation import isolated_environment
from support.jack_circuit import JackCircuit
from support.servers import JackServer

PICTURES = Path(__file__).resolve().parents[1] / "docs/pictures"
ANIMATION_FRAMES, FRAME_MS = 48, 100
VIEWS = ("poles", "phase", "impulse", "errors", "equations", "circuit")


def picture(widget: Any) -> Image.Image:
    return ImageQt.fromqpixmap(widget.grab()).convert("RGB")


def make_animation(ui: Any) -> None:
    frames = []
    for number in range(ANIMATION_FRAMES):
        ui.set(cutoff=float(f"{300 * 8 ** math.sin(2 * math.pi * number / ANIMATION_FRAMES):.3g}"))
        spin(FRAME_MS / 1000)
        frames.append(picture(ui.window))
    # All frames share one palette, so that nothing flickers.
    palette = frames[0].quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(PICTURES / "lowcut.gif", save_all=True, append_images=rest, duration=FRAME_MS, loop=0, optimize=True)


def make_views(ui: Any) -> None:
    panels = []
    for name in VIEWS:
        ui.set(panel=name, cutoff=2000)
        spin(0.2)
        panels.append(picture(ui.window.panel))
    width, height = panels[0].size
    sheet = Image.new("RGB", (3 * width, 2 * height))
    for index, panel in enumerate(panels):
        sheet.paste(panel, (index % 3 * width, index // 3 * height))
    sheet.save(PICTURES / "views.png", optimize=True)


def make_circuit(ui: Any, server: JackServer) -> None:
    with JackCircuit(server, rc_response(470, 1e-6, 10_000), gain=1) as circuit:
        circuit.plug_in()
        ui.press("U", "L", "Z")
        ui.type_into(ui.window.panel.view.load, "10k")
        spin(6)
        ui.press("Shift+U")
        spin(0.3)
        picture(ui.window).save(PICTURES / "circuit.png", optimize=True)
    ui.set(source="demo", listen=True, magnify=False, panel="none")


def make_lesson(ui: Any) -> None:
    ui.choose("Lessons", "3")
    ui.press("N", "N", "N", "N", "F11")
    spin(3)
    picture(ui.window).resize((1280, 720), Image.Resampling.LANCZOS).save(PICTURES / "lesson.png", optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(isolated_environment(Path(folder)))
        os.chdir(folder)
        with JackServer() as server, stage(server.name) as ui:
            spin(2)
            picture(ui.window).save(PICTURES / "window.png", optimize=True)
            make_circuit(ui, server)
            ui.window.resize(900, 560)
            make_animation(ui)
            make_views(ui)
            make_lesson(ui)


if __name__ == "__main__":
    main()
