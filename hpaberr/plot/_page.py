"""One HTML file in which to fly through the sky. Its sources are in web/."""

from __future__ import annotations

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
from astropy import units
from numpy.typing import ArrayLike

from .. import _checks
from .._inputs.doppler import law_of, modulation_of
from .._inputs.frames import frame_of, unit_vectors
from .._inputs.options import Options
from .._inputs.units import T_CMB
from .._io import atomic
from .._lorentz.motion import Motion
from .._types import Array
from ..frequency import Spectrum
from ..sample import sample_sky
from ..velocity import LIGHT_KM_S, SOLAR_DIPOLE, Direction, Frame, Speed, as_beta, axis_of
from ._colours import Look
from ._labels import label_pictures
from ._panorama import MAX_WIDTH, Panorama
from ._projection import degrees
from ._sky import Picture, Sky, sky_of
from ._starlight import GLOW_EDGE_KELVIN, LUX_AT_ZERO, ORION, black_bodies, catalogue
from ._text import frame_in_words

_WEB = Path(__file__).with_name("web")
_SHADERS = ("sky.vert", "sky.frag", "star.vert", "star.frag")
_MAX_GAMMA = 1000
#: An emission law whose logarithm passes this is drawn as off the scale.
_MOST_GAIN = 30
_VIEWS = ("first-person", "all-sky")
#: The width of a map's texture, and the bytes of a panorama's: these keep a page under 4 MB.
_WIDTH = 1024
_JPEG_BYTES = 1_400_000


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
            '<iframe sandbox="allow-scripts allow-downloads" allow="fullscreen *" '
            'style="width: 100%; height: 620px; border: 0" '
            f'title="hpaberr" srcdoc="{html.escape(self.html)}"></iframe>'
        )


def page(
    map: ArrayLike | Picture | None = None,
    path: str | os.PathLike[str] | None = None,
    beta: Speed = 0,
    direction: Direction | None = None,
    *,
    coord: Frame | None = None,
    nest: bool | None = None,
    doppler_weight: float | None = None,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum | None = None,
    grid: bool = False,
    mark_apex: bool = True,
    min: float | None = None,
    max: float | None = None,
    cmap: Any = None,
    norm: str | None = None,
    unit: str | None = None,
    title: str | None = None,
    sky: str | None = None,
    view: str | None = None,
    fov: float | None = None,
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
        The apex to begin with; by default the centre of the map. With no map, and in first person,
        it is in Orion.
    coord : str or astropy frame, optional
        The frame of the map and the page; by default Galactic with a map, and equatorial without.
    nest, doppler_weight, frequency, spectrum, grid, mark_apex, min, max, cmap, norm, unit
        As for `panels`. The colour scale of a positive map follows the speed, unless `min` or
        `max` fixes it.
    title : str, optional
        The name of the map, and of the page.
    sky : {"stars", "cmb", "ripples", "map"}, optional
        The sky to begin with. "cmb" is the whole temperature, and "ripples" lacks the monopole.
    view : {"first-person", "all-sky"}, optional
        The view to begin with; by default the first. The whole sky opens as maps usually show it.
    fov : float or Quantity, optional
        The degrees across the shorter side of the screen, to begin with: from 0.2 to 180.

    Returns
    -------
    Page
    """
    if coord is None:
        coord = "C" if map is None else "G"
    frame = frame_of(coord)
    speed = as_beta(beta)
    if abs(math.atanh(speed)) > math.acosh(_MAX_GAMMA) + 1e-6:
        raise ValueError(f"the page goes up to γ = {_MAX_GAMMA}: give a beta of 0.9999995 or less")
    if path is not None:
        if Path(path).suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"{path} must end in .html, so that a browser will open it")
        atomic.check(Path(path), True)
    view = _VIEWS[0] if view is None else _checks.choice("view", view, _VIEWS)
    is_whole_map = view == "all-sky" and fov is None
    usual: Direction = ORION if map is None and not is_whole_map else (1, 0, 0)
    apex = math.copysign(1, speed) * axis_of(usual if direction is None else direction, frame)
    keys = ["stars", "cmb", "ripples"] if map is None else ["map", "stars", "cmb", "ripples"]
    opening = {
        "sky": keys[0] if sky is None else _checks.choice("sky", str(sky).lower(), keys),
        "view": view,
        "zoom": 1 if fov is None else _zoom(fov, view),
        "rapidity": abs(math.atanh(speed)),
        "apex": _lon_lat(apex),
        "look": [0, 0] if is_whole_map else _lon_lat(apex),
        "grid": bool(grid),
    }

    switches = ["brightness", "colour", "figures"]
    skies: list[dict[str, Any]] = [
        {"key": "stars", "name": "Stars", "kind": "stars", "switches": switches}
    ]
    skies += _cmb_skies()
    if map is not None:
        users_sky = sky_of(map, coord, Options.among(locals()), unit)
        look = Look(min, max, cmap, norm)
        drawn = _texture(users_sky, look) if isinstance(users_sky, Sky) else _photograph(users_sky)
        name = "Your sky" if title is None else str(title)[:200]
        factor = _doppler_factor(users_sky.options)
        skies.insert(0, {"key": "map", "name": name, "switches": ["brightness"], **factor, **drawn})
        pictures = label_pictures({"name": name, "unit": getattr(users_sky, "unit", "")})
        skies[0]["pictures"] = pictures
        if "name" in pictures:  # a window's title is plain text
            title = None
        if -1 in factor.get("law", {}).get("signs", ()):
            skies[0]["follows"] = False

    data = {
        "opening": opening,
        "skies": skies,
        "stars": _stars(frame),
        "blackBodies": black_bodies().T.tolist(),
        "cmbKelvin": T_CMB,
        "glowEdgeKelvin": GLOW_EDGE_KELVIN,
        "luxAtZero": LUX_AT_ZERO,
        "lightSpeed": LIGHT_KM_S,
        "maxRapidity": math.acosh(_MAX_GAMMA),
        "sun": {"beta": SOLAR_DIPOLE.beta, "apex": _lon_lat(axis_of(SOLAR_DIPOLE, frame))},
        "orion": _lon_lat(axis_of(ORION, frame)),
        "frame": frame_in_words(frame),
        "marksApex": bool(mark_apex),
        "shaders": {name: _source(name) for name in _SHADERS},
    }
    as_json = json.dumps(data, separators=(",", ":"))
    text = string.Template(_source("page.html")).substitute(
        title=html.escape("The sky near the speed of light" if title is None else str(title)[:200]),
        style=_source("page.css"),
        script=_script(),
        data=as_json.replace("<", "\\u003c"),  # it cannot end the tag
    )
    if path is not None:
        with atomic.writing(Path(path), True) as draft:
            draft.write_text(text, "utf-8", "replace")
    return Page(text)


def _source(name: str) -> str:
    return (_WEB / name).read_text("utf-8")


def _script() -> str:
    """All the scripts. Only main.js runs anything, so it comes last."""
    names = [file.name for file in _WEB.iterdir() if file.suffix == ".js"]
    return "\n".join(map(_source, sorted(names, key=lambda name: (name == "main.js", name))))


def _packed(values: Array, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()


def _lon_lat(direction: Array) -> list[float]:
    return np.ravel(healpy.vec2ang(direction, lonlat=True)).tolist()


def _zoom(fov: float, view: str) -> float:
    """As pixelsPerUnit in geometry.js has it."""
    if not 0.2 <= (fov := degrees("fov", fov)) <= 180:
        raise ValueError(f"fov must be from 0.2 to 180 degrees, not {fov}")
    if view == "all-sky":
        return 180 / fov
    return math.tan(math.radians(15)) / math.tan(math.radians(fov) / 4)


def _stars(frame: Any) -> dict[str, Any]:
    """Rows of x, y, z, flux and temperature, their names, and the constellations' lines."""
    stars = catalogue()
    rows = np.column_stack([*unit_vectors(stars.coords, frame), stars.flux, stars.kelvin])
    pairs = enumerate(zip(stars.names, stars.designations, strict=True))
    return {
        "rows": _packed(rows, "<f4"),
        "figures": stars.figures.tolist(),
        "names": stars.names,
        "designations": {row: other for row, (name, other) in pairs if other not in ("", name)},
        "notice": (resources.files("hpaberr") / "data" / "d3-celestial-LICENSE.txt").read_text(),
    }


def _doppler_factor(options: Options) -> dict[str, Any]:
    """A weight, or a table of an emission law's logarithm and sign at even steps in ln D."""
    reach = math.acosh(_MAX_GAMMA)
    weight = _checks.doppler_weight(options.weight, reach)
    if modulation_of(options, 0).emission_law is None:
        return {"weight": weight}
    with np.errstate(all="ignore"):
        factors = law_of(options.spectrum, options.frequency)(
            np.exp(np.linspace(-reach, reach, 2001))
        )
        gains = np.clip(np.log(np.abs(factors)), -_MOST_GAIN, _MOST_GAIN).round(6).tolist()
    signs = np.where(factors < 0, -1, 1).tolist()
    return {
        "weight": 0,
        "law": {"reach": reach, "most": _MOST_GAIN, "gains": gains, "signs": signs},
    }


def _cmb_skies() -> list[dict[str, Any]]:
    """The whole temperature and the ripples alone. They differ by an offset, so share a texture."""
    ripples = _texture(Sky(sample_sky(256)[None], "I", "μK"), Look(cmap="RdBu_r"))
    ripples |= {"key": "ripples", "name": "CMB ripples", "weight": 1, "switches": ["colour"]}
    kelvin = 1e-6 * ripples["scale"]
    whole = ripples | {
        "key": "cmb",
        "name": "CMB",
        "values": None,
        "scale": kelvin,
        "offset": ripples["offset"] + T_CMB / kelvin,
        "unit": "K",
        "follows": True,
        "hasMonopole": True,
        "note": "the whole temperature, with simulated ripples",
    }
    return [whole, ripples | {"note": f"simulated ripples, without the {T_CMB:.1f} K monopole"}]


def _texture(sky: Sky, look: Look) -> dict[str, Any]:
    """A map on an equirectangular grid, as half-precision numbers: value / scale − offset."""
    step = 2 * np.pi / _WIDTH
    theta, phi = (np.mgrid[: _WIDTH // 2, :_WIDTH].reshape(2, -1) + 0.5) * step
    directions = healpy.ang2vec(theta, np.pi - phi).T
    is_averaged = sky.nside > 256
    width = step if is_averaged else step / 2  # so that no pixel falls between the samples
    values = sky.painter(Motion(0))(directions, np.full(len(theta), width))
    # The scale is that of what is drawn. The grid crowds toward the poles, so it is thinned there.
    is_counted = np.arange(len(theta)) * (math.sqrt(5) - 1) / 2 % 1 < np.sin(theta)
    extremes = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
    colours = look.scale([values[is_counted], extremes])
    notes = [{"hist": "equal areas", "log": "logarithmic"}.get(look.norm or "")]
    if is_averaged:
        notes.append(f"averaged over {math.degrees(step):.2f}°")

    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, median, high = np.percentile(known, [1, 50, 99])
    offset = median if abs(median) > high - low else 0.0  # a monopole would use up the digits
    scale = max(np.abs(known - offset).max(), 1e-6 * abs(offset)) / 3e4 or 1
    norm: Any = colours.norm
    shares = np.linspace(0, 1, 257)
    stops = np.asarray(norm.inverse(shares))
    return {
        "kind": "map",
        "width": _WIDTH,
        "values": _packed((values - offset) / scale, "<f2"),
        "scale": scale,
        "offset": offset / scale,
        "stops": ((stops - offset) / scale).tolist(),
        "follows": bool(stops[0] * stops[-1] > 0 and look.low is None and look.high is None),
        "positive": look.norm == "log",
        "colours": np.rint(255 * colours.cmap(shares[:-1] + 1 / 512)[:, :3]).astype(int).tolist(),
        "unit": sky.unit[:200],
        "note": "; ".join(filter(None, notes)),
        "hasMonopole": bool(offset and high - low > 1e-9 * abs(offset)),
    }


def _photograph(sky: Panorama) -> dict[str, Any]:
    picture = sky.image(MAX_WIDTH)
    while True:
        file = io.BytesIO()
        picture.save(file, "JPEG", quality=85)
        if file.tell() <= _JPEG_BYTES:
            return {"kind": "picture", "jpeg": base64.b64encode(file.getvalue()).decode()}
        picture = sky.image(2 * (picture.height * 3 // 4))
