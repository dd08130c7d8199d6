"""One HTML file in which to fly through the sky. Its sources are in web/."""

import base64
import html
import io
import json
import math
import os
import string
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import healpy
import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from .. import _checks
from .._inputs.frames import frame_of, unit_vectors
from .._inputs.units import T_CMB
from .._io import atomic
from .._lorentz.motion import Motion
from .._types import Array
from ..sample import sample_sky
from ..velocity import Direction, Frame, Speed, as_beta, axis_of
from ._colours import Look, end_labels
from ._panorama import Panorama
from ._sky import Picture, Sky, sky_of
from ._starlight import LUX_AT_ZERO, ORION, black_bodies, catalogue

_SCRIPTS = ("geometry.js", "stars.js", "renderer.js", "controls.js", "main.js")
_SHADERS = ("sky.vert", "sky.frag", "star.vert", "star.frag")
_MAX_GAMMA = 1000
#: The width of a map's texture, and the bytes of a panorama's: these keep a page under 4 MB.
_WIDTH, _JPEG_BYTES = 1024, 1_500_000


@dataclass(frozen=True, repr=False)
class Page:
    """A web page, as `page` returns it. A notebook shows it inline.

    Attributes
    ----------
    html : str
        The whole document.
    """

    html: str

    def __repr__(self) -> str:
        return f"<Page of {len(self.html) / 1e6:.1f} MB>"

    def _repr_html_(self) -> str:
        return (
            '<iframe sandbox="allow-scripts" style="width: 100%; height: 620px; border: 0" '
            f'title="hpaberr" srcdoc="{html.escape(self.html)}"></iframe>'
        )


def page(
    map: "ArrayLike | Picture | None" = None,
    path: "str | os.PathLike[str] | None" = None,
    beta: Speed = 0,
    direction: "Direction | None" = None,
    *,
    coord: "Frame | None" = None,
    nest: bool = False,
    doppler_weight: float = 1,
    grid: bool = False,
    min: float | None = None,
    max: float | None = None,
    cmap: Any = None,
    norm: str | None = None,
    unit: str | None = None,
    title: str | None = None,
) -> Page:
    """Make a web page in which to fly through the real stars, the CMB and your own sky.

    It is one file of under 4 MB, which needs WebGL 2 and no network.

    Parameters
    ----------
    map : array_like, Quantity or path, optional
        A map or a panorama, as for `panels`. The page opens on it, or else on the stars.
    path : str or Path, optional
        An HTML file to write, in place of any file of that name.
    beta : float or Quantity
        The v/c or speed to begin with, up to γ = 1000.
    direction : SkyCoord, Velocity or three numbers, optional
        The apex to begin with; by default the centre of the map, or else in Orion.
    coord : str or astropy frame, optional
        The frame of the map and the page; by default Galactic with a map, and equatorial without.
    nest, doppler_weight, grid, min, max, cmap, norm, unit
        As for `panels`.
    title : str, optional
        The name of the map, and of the page.

    Returns
    -------
    Page
    """
    frame, speed = (
        frame_of(("C" if map is None else "G") if coord is None else coord),
        as_beta(beta),
    )
    if abs(math.atanh(speed)) > math.acosh(_MAX_GAMMA) + 1e-6:
        raise ValueError(f"the page goes up to γ = {_MAX_GAMMA}: give a beta of 0.9999995 or less")
    if path is not None:
        if Path(path).suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"{path} must end in .html, so that a browser will open it")
        atomic.check(Path(path), True)
    usual: Direction = ORION if map is None else (1, 0, 0)
    axis = math.copysign(1, speed) * axis_of(usual if direction is None else direction, frame)
    cmb = _texture(Sky(sample_sky(256), False, "μK"), Look(cmap="RdBu_r"))
    skies = [
        {"name": "Stars", "kind": "stars", "glows": True},
        {"name": "CMB", "glows": True, "weight": 1, **cmb},
    ]
    if map is not None:
        weight = _checks.doppler_weight(doppler_weight, math.acosh(_MAX_GAMMA))
        sky = sky_of(map, nest, unit)
        own = (
            _texture(sky, Look(min, max, cmap, norm)) if isinstance(sky, Sky) else _photograph(sky)
        )
        skies.insert(
            0, {"name": "Your sky" if title is None else str(title)[:200], "weight": weight, **own}
        )

    data = {
        "skies": skies,
        "stars": _stars(frame),
        "blackBodies": black_bodies().T.tolist(),
        "cmbKelvin": T_CMB,
        "luxAtZero": LUX_AT_ZERO,
        "rapidity": abs(math.atanh(speed)),
        "maxRapidity": math.acosh(_MAX_GAMMA),
        "apex": np.ravel(healpy.vec2ang(axis, lonlat=True)).tolist(),
        "frame": frame.name,
        "grid": bool(grid),
        "shaders": {name: _source(name) for name in _SHADERS},
    }
    text = string.Template(_source("page.html")).substitute(
        title=html.escape("The sky near the speed of light" if title is None else str(title)[:200]),
        style=_source("page.css"),
        script="\n".join(_source(name) for name in _SCRIPTS),
        data=json.dumps(data, separators=(",", ":")).replace(
            "<", "\\u003c"
        ),  # it cannot end the tag
    )
    if path is not None:
        with atomic.writing(Path(path), True) as draft:
            draft.write_text(text, "utf-8", "replace")
    return Page(text)


def _source(name: str) -> str:
    return (resources.files(__package__) / "web" / name).read_text("utf-8")


def _packed(values: Array, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()


def _stars(frame: Any) -> dict[str, Any]:
    """Rows of x, y, z, flux and temperature, and by row the names and Orion."""
    stars = catalogue()
    rows = np.column_stack([*unit_vectors(stars.coords, frame), stars.flux, stars.kelvin])
    return {
        "rows": _packed(rows, "<f4"),
        "figure": stars.figure,
        "names": {n: name for n, name in enumerate(stars.names) if name},
    }


def _texture(sky: Sky, look: Look) -> dict[str, Any]:
    """A map on an equirectangular grid, as half-precision numbers: (value − offset) / scale."""
    if sky.nside > 256 and not sky.nside & (sky.nside - 1):  # average what the grid cannot show
        coarse = healpy.ud_grade(np.nan_to_num(sky.values, nan=healpy.UNSEEN), 256)
        sky = Sky(coarse, False, sky.unit)
    step = 2 * np.pi / _WIDTH
    theta, phi = (np.mgrid[: _WIDTH // 2, :_WIDTH].reshape(2, -1) + 0.5) * step
    values = sky.seen(healpy.ang2vec(theta, np.pi - phi).T, Motion(0), 0)
    colours = look.scale([sky.values[:: len(sky.values) // 10**6 + 1]])

    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, offset, high = np.percentile(known, [1, 50, 99])
    offset *= abs(offset) > high - low  # a monopole would use up the digits
    scale = np.abs(known - offset).max() / 3e4 or abs(offset) or 1
    norm: Any = colours.norm
    shares = np.linspace(0, 1, 257)
    return {
        "kind": "map",
        "width": _WIDTH,
        "values": _packed((values - offset) / scale, "<f2"),
        "offset": offset / scale,
        "stops": ((np.asarray(norm.inverse(shares)) - offset) / scale).tolist(),
        "positive": look.norm == "log",
        "colours": np.rint(255 * colours.cmap(shares[:-1] + 1 / 512)[:, :3]).astype(int).tolist(),
        "ends": end_labels(colours),
        "unit": str(sky.unit)[:200],
    }


def _photograph(sky: Panorama) -> dict[str, Any]:
    picture = sky.image
    while True:
        file = io.BytesIO()
        picture.save(file, "JPEG", quality=85)
        if file.tell() <= _JPEG_BYTES:
            return {"kind": "picture", "jpeg": base64.b64encode(file.getvalue()).decode()}
        height = picture.height * 3 // 4
        picture = sky.image.resize((2 * height, height), Image.Resampling.LANCZOS)
