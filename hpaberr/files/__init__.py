"""Boost whole HEALPix FITS files."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from astropy import units

from .. import _checks
from .._inputs.frames import sky_coord
from .._io.reading import Reading
from ..frequency import Spectrum
from ..velocity import SOLAR_DIPOLE, Frame, Speed, Velocity, VelocityLike, resolve
from ._request import Request
from ._whole import boost_file

__all__ = ["boost_fits", "deboost_fits"]

_File: TypeAlias = "str | os.PathLike[str]"


def boost_fits(
    source: _File,
    destination: _File,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: "Speed | None" = None,
    *,
    roles: Mapping[str, str] | None = None,
    missing: float | None = None,
    field: str | int | Sequence[str | int] | None = None,
    coord: "Frame | None" = None,
    pol: bool = True,
    as_mask: bool = False,
    overwrite: bool = False,
    lmax: int | None = None,
    iter: int | None = None,
    nside_out: int | None = None,
    lmax_out: int | None = None,
    doppler_weight: float = 1,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum = "cmb",
    method: str = "auto",
    tol: float = 1e-12,
    nthreads: int | None = None,
    progress: bool | None = None,
) -> dict[str, str]:
    """Write a HEALPix map or a_lm file as a moving observer sees it.

    Every column moves with the sky, each in the way that suits it: Stokes parameters as in
    `boost_map`, their noise with its power of the Doppler factor and the rotation of Q and U, and
    masks and hits as in `boost_mask`. This is the command ``hpaberr boost``.

    Parameters
    ----------
    source, destination : str or Path
        The files. The destination appears whole or not at all, and is gzipped if it ends in .gz.
    velocity, beta
        As for `boost_map`. Numbers are in the file's frame.
    roles : dict, optional
        What some columns are, in place of a guess from their names, units and values: "I", "Q",
        "U", "variance", "weight" (an inverse variance), "rms", "counts" (an amount in each pixel),
        "temperature" (of an emitter) or "label". A ``*`` in a name stands for any letters.
    missing : float, optional
        A value that marks gaps, beside UNSEEN, NaN and those that the header declares.
    field : str, int or a sequence of them, optional
        Move only these columns, as I, QU or IQU, by name or by number from 0.
    coord : str or astropy frame, optional
        The file's frame; by default its COORDSYS, or else Galactic.
    pol : bool
        If false, every sky is a scalar.
    as_mask : bool
        Move every column by nearest pixel, with no Doppler factor.
    overwrite : bool
        Whether to replace a destination that exists.
    lmax, iter, nside_out, doppler_weight, frequency, spectrum, method, tol, nthreads, progress
        As for `boost_map`. For a_lm, a frequency acts through `effective_doppler_weight`.
    lmax_out : int, optional
        As for `boost_alm`.

    Returns
    -------
    dict
        What was done, in words, for each column and each other extension. A column's key is its
        name, or ``NAME[extension]`` if several extensions hold maps.

    Warns
    -----
    UserWarning
        For each guess that the file does not settle, with the argument that does.
    """
    return _run(locals(), inverse=False)


def deboost_fits(
    source: _File,
    destination: _File,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: "Speed | None" = None,
    *,
    roles: Mapping[str, str] | None = None,
    missing: float | None = None,
    field: str | int | Sequence[str | int] | None = None,
    coord: "Frame | None" = None,
    pol: bool = True,
    as_mask: bool = False,
    overwrite: bool = False,
    lmax: int | None = None,
    iter: int | None = None,
    nside_out: int | None = None,
    lmax_out: int | None = None,
    doppler_weight: float = 1,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum = "cmb",
    method: str = "auto",
    tol: float = 1e-12,
    nthreads: int | None = None,
    progress: bool | None = None,
) -> dict[str, str]:
    """Write the rest-frame file of a sky that a moving observer has seen.

    This is the inverse of `boost_fits` and takes the same arguments.

    Returns
    -------
    dict
        What was done with each column.
    """
    return _run(locals(), inverse=True)


def _run(arguments: dict[str, Any], inverse: bool) -> dict[str, str]:
    given = dict(arguments)
    velocity = given.pop("velocity")
    beta = given.pop("beta")

    def velocity_in(frame: Any) -> Velocity:
        motion = resolve(velocity, beta, frame)
        return Velocity(sky_coord(motion.axis, frame), motion.beta)

    reading = Reading(
        field=_listed(given.pop("field")),
        pol=_checks.flag("pol", given.pop("pol")),
        roles=_roles(given.pop("roles")),
        missing=_mark(given.pop("missing")),
        nthreads=given["nthreads"],
    )
    for name in ("source", "destination"):
        if not isinstance(given[name], str | os.PathLike):
            raise TypeError(f"{name} must be the name of a file; an array goes to boost_map")
        given[name] = Path(given[name])
    if np.ndim(given["frequency"]) > 0:
        raise ValueError(
            "frequency must be one value for the whole file: boost each map with field="
        )
    for name in ("as_mask", "overwrite"):
        given[name] = _checks.flag(name, given[name])

    notes: list[str] = []
    try:
        report = boost_file(Request(reading=reading, inverse=inverse, **given), velocity_in, notes)
    except FileExistsError as error:
        error.strerror = _in_python(str(error.strerror))
        raise
    except ValueError as error:
        error.args = (_in_python(str(error)),)
        raise
    for note in dict.fromkeys(notes):
        warnings.warn(_in_python(note), stacklevel=3)
    return report.actions


def _listed(field: Any) -> str | None:
    if field is None:
        return None
    words = list(field) if np.iterable(field) and not isinstance(field, str) else [field]
    if not words:
        raise ValueError("field lists no column: leave it out to move them all")
    return ",".join(map(str, words))


def _roles(roles: Any) -> Mapping[str, str] | None:
    if roles is not None and not isinstance(roles, Mapping):
        raise TypeError(f"roles must be a dict such as {{'WEI_I': 'weight'}}, not {roles!r}")
    return roles


def _mark(missing: Any) -> float | None:
    is_nan = isinstance(missing, float) and missing != missing  # always a gap
    return None if missing is None or is_nan else _checks.real("missing", missing)


def _in_python(message: str) -> str:
    """A message that names the command's flags, with the arguments in their place."""
    for pattern, argument in [
        (r"--role (\S+)=(\w+) or =(\w+)", r"roles={'\1': '\2'} or '\3'"),
        (r"--role (\S+)=(\w+)", r"roles={'\1': '\2'}"),
        (r"--role\b", "roles="),
        (r"--(missing|field) (-?\d[\d.,e+-]*)", r"\1=\2"),
        (r"--no-pol\b", "pol=False"),
        (r"--as-mask\b", "as_mask=True"),
        (r"--overwrite\b", "overwrite=True"),
        (r"--(lmax|nside)-out\b", r"\1_out="),
        (r"--doppler-weight\b", "doppler_weight="),
        (r"--(coord|field|frequency|iter|lmax|missing|spectrum)\b", r"\1="),
    ]:
        message = re.sub(rf"(?<![\w/.]){pattern}", argument, message)
    return message
