"""An equirectangular picture as a sky."""

import functools
import os
import re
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
        _check_whole_sphere(picture)
        picture = ImageOps.exif_transpose(picture) or picture
        _check_size(*picture.size)
        width = min(picture.width, _USED_WIDTH)
        light = [_light(band, (width, width // 2)) for band in _on_black(picture).split()]
        self._width = width
        self._levels = []
        while True:
            self._levels.append(np.pad(np.array(light), [(0, 0), (0, 0), (1, 1)], "wrap"))
            if light[0].width < 16:
                break
            size = light[0].width // 2, light[0].height // 2
            light = [band.resize(size, Image.Resampling.BOX) for band in light]

    def image(self, width: int) -> Image.Image:
        """The picture itself, at most so wide."""
        width = min(width, self._width)
        bands = [Image.fromarray(band[:, 1:-1]) for band in self._levels[0]]
        small = [band.resize((width, width // 2), Image.Resampling.BOX) for band in bands]
        light = np.moveaxis(np.array(small), 0, -1)
        return Image.fromarray(np.rint(255 * light ** (1 / _GAMMA)).astype(np.uint8))

    def painter(self, motion: Motion, options: Options | None = None) -> Callable[..., Array]:
        """The boosted panorama. It is always interpolated, whatever the method."""
        weight = _checks.doppler_weight((options or self.options).weight, motion.rapidity)
        return functools.partial(self._seen, motion=motion, weight=weight)

    def _seen(self, directions: Array, width: Array, motion: Motion, weight: float) -> Array:
        """The colours [n, 3] of spots some radians wide. The light is multiplied by D^weight."""
        x, y, z = (-motion).seen(directions)
        across = np.hypot(x, y)
        doppler = 1 / np.hypot(across, z)
        place = np.array([np.arctan2(across, z) / np.pi, 0.5 - np.arctan2(y, x) / (2 * np.pi)])
        # Where the sky is squeezed, a coarser copy keeps it from sparkling.
        texels = doppler * width * self._width / (2 * np.pi)
        level = np.clip(np.ceil(np.log2(texels) - 0.25), 0, len(self._levels) - 1)
        light = np.empty((len(x), 3))
        for number, bands in enumerate(self._levels):
            here = level == number
            size = np.subtract(bands.shape[1:], [0, 2])  # less the columns that wrap around
            at = place[:, here] * size[:, None] + [[-0.5], [0.5]]
            for channel, band in enumerate(bands):
                light[here, channel] = ndimage.map_coordinates(band, at, float, 1, "nearest")
        out = (light * doppler[:, None] ** weight) ** (1 / _GAMMA)
        return out / np.maximum(out.max(axis=1, keepdims=True), 1)  # a clip would change the hue


def _light(band: Image.Image, size: tuple[int, int]) -> Image.Image:
    """One colour as linear light, whose mean, unlike that of its code, keeps a star's light."""
    table = (np.arange(256) / 255) ** _GAMMA
    return band.point(table.tolist(), "F").resize(size, Image.Resampling.BOX)


def _check_size(width: int, height: int) -> None:
    if width > MAX_WIDTH:
        raise ValueError(f"the picture is {width} pixels wide: shrink it to {MAX_WIDTH} or less")
    if height < 2 or abs(width - 2 * height) > 2:
        raise ValueError(
            f"the picture is {width} × {height} pixels, not 2:1: give an equirectangular panorama "
            "of the whole sphere, or pad it to one"
        )


def _check_whole_sphere(picture: Image.Image) -> None:
    """Refuse a picture whose Photo Sphere tags (XMP, GPano) say that it is a crop."""
    xmp = picture.info.get("xmp") or picture.info.get("XML:com.adobe.xmp") or ""
    text = xmp.decode(errors="replace") if isinstance(xmp, bytes) else xmp
    tags = dict(re.findall(r"GPano:(\w+)(?:\s*=\s*[\"']|>)\s*(\d+)", text))
    for side in ("Width", "Height"):
        part, whole = (tags.get(f"{kind}{side}Pixels") for kind in ("CroppedAreaImage", "FullPano"))
        if part and whole and int(part) < int(whole) - 2:
            raise ValueError(
                f"the picture's tags say that it has {part} of the sphere's {whole} pixels of "
                f"{side.lower()}: pad it to the whole sphere, or pass its pixels as an array"
            )


def _opened(path: "str | os.PathLike[str]") -> Image.Image:
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        try:
            picture = Image.open(file, formats=["PNG", "JPEG"])
            _check_size(*sorted(picture.size, reverse=True))  # before it takes any memory
            picture.load()
            return picture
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
