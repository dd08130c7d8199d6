"""An equirectangular picture as a sky."""

import functools
import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError
from scipy import ndimage

from .. import _checks
from .._inputs.options import Options
from .._lorentz.motion import Motion
from .._types import Array

MAX_WIDTH = 12288
#: A picture is shrunk to this width, which is enough for a whole sky at 4K.
_USED_WIDTH = 4096
#: sRGB is close enough to this power of the light.
_GAMMA = 2.2


def is_picture(sky: Any) -> bool:
    """Whether this stands for a panorama, and not for a map."""
    if isinstance(sky, str | os.PathLike | Image.Image):
        return True
    return isinstance(sky, np.ndarray) and sky.ndim == 3


class Panorama:
    """Longitude 0 is in the middle and rises to the left, and north is at the top."""

    unit = ""

    def __init__(self, picture: Any, options: Options) -> None:
        self.options = options
        if isinstance(picture, str | os.PathLike):
            picture = _opened(picture)
        elif isinstance(picture, np.ndarray):
            picture = _from_array(picture)
        _check_size(*picture.size)
        width = min(picture.width, _USED_WIDTH)
        self.image = _on_black(picture).resize((width, width // 2), Image.Resampling.LANCZOS)
        levels = [self.image]
        while levels[-1].width >= 16:
            levels.append(
                levels[-1].resize(
                    (levels[-1].width // 2, levels[-1].height // 2), Image.Resampling.BOX
                )
            )
        self._levels = [
            np.pad(np.asarray(level), [(0, 0), (1, 1), (0, 0)], "wrap") for level in levels
        ]

    def painter(
        self, motion: Motion, options: Options | None = None
    ) -> Callable[[Array, Array], Array]:
        """The boosted panorama. It is always interpolated, whatever the method."""
        weight = _checks.doppler_weight((options or self.options).doppler_weight, motion.rapidity)
        return functools.partial(self._seen, motion=motion, weight=weight)

    def _seen(self, directions: Array, width: Array, motion: Motion, weight: float) -> Array:
        """The colours [n, 3] of spots some radians wide. The light is multiplied by D^weight."""
        x, y, z = (-motion).seen(directions)
        across = np.hypot(x, y)
        doppler = 1 / np.hypot(across, z)
        place = np.array([np.arctan2(across, z) / np.pi, 0.5 - np.arctan2(y, x) / (2 * np.pi)])
        # Where the sky is squeezed, a coarser copy keeps it from sparkling.
        texels = doppler * width * self.image.width / (2 * np.pi)
        level = np.clip(np.log2(texels).round(), 0, len(self._levels) - 1)
        out = np.empty((len(x), 3))
        for number, pixels in enumerate(self._levels):
            here = level == number
            size = np.subtract(pixels.shape[:2], [0, 2])  # less the columns that wrap around
            at = place[:, here] * size[:, None] + [[-0.5], [0.5]]
            for channel in range(3):
                out[here, channel] = ndimage.map_coordinates(
                    pixels[..., channel], at, float, 1, "nearest"
                )
        out *= doppler[:, None] ** (weight / _GAMMA) / 255
        return out / np.maximum(out.max(axis=1, keepdims=True), 1)  # a clip would change the hue


def _check_size(width: int, height: int) -> None:
    if width > MAX_WIDTH:
        raise ValueError(f"the picture is {width} pixels wide: shrink it to {MAX_WIDTH} or less")
    if height < 2 or abs(width - 2 * height) > 2:
        raise ValueError(
            f"the picture is {width} × {height} pixels, not 2:1: give an equirectangular panorama "
            "of the whole sphere, or pad it to one"
        )


def _opened(path: "str | os.PathLike[str]") -> Image.Image:
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        try:
            picture = Image.open(file, formats=["PNG", "JPEG"])
            _check_size(*sorted(picture.size, reverse=True))  # before it takes any memory
            picture.draft("RGB", (_USED_WIDTH, _USED_WIDTH // 2))
            picture.load()
            return ImageOps.exif_transpose(picture) or picture
        except Image.DecompressionBombError:
            raise ValueError(f"{path} is too large: shrink it to {MAX_WIDTH} pixels wide") from None
        except UnidentifiedImageError:
            raise ValueError(
                f"{path} is not a PNG or a JPEG: convert it, or read a map with healpy.read_map"
            ) from None
        except (OSError, SyntaxError) as error:
            raise ValueError(f"{path} is truncated or damaged ({error}): fetch it again") from None


def _from_array(values: Array) -> Image.Image:
    if values.shape[-1] not in (3, 4) or values.dtype.kind not in "uif":
        raise ValueError(
            f"a picture is real numbers of shape (height, width, 3), not {values.shape}"
        )
    _check_size(values.shape[1], values.shape[0])
    top = 1 if values.dtype.kind == "f" else 65535 if values.dtype == np.uint16 else 255
    if not 0 <= values.min() <= values.max() <= top * (1 + 1e-6):
        raise ValueError(f"a picture of {values.dtype} must lie between 0 and {top}: scale it")
    scaled = values if top == 255 else np.rint(values * np.float32(255 / top))
    return Image.fromarray(np.ascontiguousarray(scaled, np.uint8))


def _on_black(picture: Image.Image) -> Image.Image:
    if picture.mode.startswith("I"):  # Pillow would clip 16-bit grey
        picture = Image.fromarray((np.asarray(picture) >> 8).astype(np.uint8))
    if "A" not in picture.mode and "transparency" not in picture.info:
        return picture.convert("RGB")
    black = Image.new("RGBA", picture.size, "black")
    return Image.alpha_composite(black, picture.convert("RGBA")).convert("RGB")
