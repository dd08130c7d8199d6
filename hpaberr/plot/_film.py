"""An observer who speeds up from rest, as an animation, a GIF or an MP4."""

import base64
import functools
import io
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import pyplot
from matplotlib.animation import FFMpegWriter, FuncAnimation, PillowWriter
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from PIL import Image

from .. import _checks
from .._io import atomic
from .._threads import Workers
from .._types import Array
from ..velocity import Speed, as_beta
from ._layout import is_inline

DPI = 100
FPS = 12
#: A GIF counts in hundredths of a second, and browsers slow down a frame that is shorter than two.
_GIF_FPS = 50
#: Seconds at each end, in which an audience can take the picture in.
_REST = 1
#: Of a GIF's 256 colours, these are greys for the text, and the rest are the map's.
_GREYS = 16


class FrameSchedule(NamedTuple):
    """The speed of each frame, the frames in a second, and the file to write, if any."""

    betas: Array
    fps: float
    path: Path | None

    @classmethod
    def checked(cls, beta: Speed, frames: int, fps: float, path: Any) -> "FrameSchedule":
        """A steady proper acceleration, with a rest at each end."""
        most = _GIF_FPS if path is not None and suffix_of(path) == ".gif" else 120
        if not 0.1 <= _checks.real("fps", fps) <= most:
            raise ValueError(f"fps is the frames in a second, from 0.1 to {most}, and not {fps}")
        count = _checks.integer("frames", frames, 2, 2000)
        betas = np.tanh(np.linspace(0, np.arctanh(as_beta(beta)), count))
        resting = np.pad(betas, round(_REST * fps), "edge")
        return cls(resting, fps, None if path is None else Path(path))


def suffix_of(path: Any) -> str:
    """That of a film's file, if such a file can be written."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name the film's file, not {path!r}: for a speed, use beta=")
    suffix = Path(path).suffix.lower()
    if suffix not in (".gif", ".mp4"):
        raise ValueError(
            f"{path} must end in .gif or .mp4; for other formats use the animation's save"
        )
    if suffix == ".mp4" and not FFMpegWriter.isAvailable():
        raise ValueError("an MP4 needs the program ffmpeg: install it, or end the name in .gif")
    return suffix


class Film(FuncAnimation):
    """An animation that is written at once if its schedule has a path. A GIF uses cmap.

    A notebook plays it as a GIF, which needs no script and no network.
    """

    def __init__(
        self,
        figure: Figure,
        draw: Callable[[float], Any],
        schedule: FrameSchedule,
        cmap: Colormap | None = None,
        dpi: float | None = None,
    ) -> None:
        self.figure, self.cmap, self.dpi = figure, cmap, dpi
        self.betas, self.fps, path = schedule
        # The frames at rest are drawn only once.
        super().__init__(figure, functools.lru_cache(1)(draw), self.betas, interval=1000 / self.fps)
        if is_inline():  # or a notebook would show a still as well
            pyplot.close(figure)
        if path is not None:
            self.write(path)

    def write(self, path: Path, dpi: float | None = None) -> None:
        """Write a GIF or an MP4 atomically, and close the figure."""
        is_gif = suffix_of(path) == ".gif"
        writer: Any = _GifWriter(self.cmap, self.fps) if is_gif else FFMpegWriter(self.fps, "h264")  # type: ignore[arg-type]
        workers = Workers(progress=None, job="drawing")
        try:
            with atomic.writing(path, True) as draft, workers:
                self.save(
                    draft,
                    writer,
                    dpi=dpi or self.dpi or (DPI if is_gif else 2 * DPI),
                    progress_callback=lambda done, _: workers.report(done, len(self.betas)),
                )
        except subprocess.CalledProcessError as error:
            raise ValueError(f"ffmpeg could not write {path} ({error.stderr}): use .gif") from None
        finally:
            pyplot.close(self.figure)

    def _repr_html_(self) -> str:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "film.gif")
            self.save(path, _GifWriter(self.cmap, self.fps), dpi=DPI)
            data = base64.b64encode(path.read_bytes()).decode()
        return f'<img alt="The sky as the observer speeds up" src="data:image/gif;base64,{data}">'


class _GifWriter(PillowWriter):
    """Gives every frame the colour map's own colours, so that none flickers, and no dither."""

    def __init__(self, cmap: Colormap | None, fps: float) -> None:
        super().__init__()
        self._milliseconds = 10 * round(100 / min(fps, _GIF_FPS))
        self._pictures: list[Image.Image] = []
        self._palette = None
        if cmap is not None:
            colours = cmap(np.linspace(0, 1, 256 - _GREYS), bytes=True)[:, :3].ravel()
            self._palette = Image.new("P", (1, 1))
            greys = np.linspace(0, 255, _GREYS).round().repeat(3).astype(int)
            self._palette.putpalette([*colours.tolist(), *greys.tolist()])

    def grab_frame(self, **options: Any) -> None:
        buffer = io.BytesIO()
        options.update(format="rgba", dpi=self.dpi)
        self.fig.savefig(buffer, **options)
        picture = Image.frombytes("RGBA", self.frame_size, buffer.getvalue()).convert("RGB")
        method = Image.Quantize.MAXCOVERAGE
        dither = Image.Dither.NONE
        self._pictures.append(picture.quantize(256, method, palette=self._palette, dither=dither))

    def finish(self) -> None:
        if self._pictures:
            first, *rest = self._pictures
            first.save(
                self.outfile, save_all=True, append_images=rest, duration=self._milliseconds, loop=0
            )
