"""Boost whole HEALPix FITS files."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from astropy import units
from numpy.typing import ArrayLike

from .._messages import taking_notes
from .._types import takes_arguments_of
from ..frequency import Spectrum
from ..velocity import SOLAR_DIPOLE, Frame, Speed, VelocityLike
from ._whole import boost_file

__all__ = ["boost_fits", "deboost_fits"]

FileName: TypeAlias = "str | os.PathLike[str]"


def boost_fits(
    source: FileName,
    destination: FileName,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    roles: Mapping[str, str] | None = None,
    missing: float | None = None,
    field: str | int | Sequence[str | int] | None = None,
    coord: Frame | None = None,
    nest: bool | None = None,
    pol: bool | None = None,
    as_mask: bool = False,
    dipole: bool | None = None,
    force: bool = False,
    overwrite: bool = False,
    lmax: int | None = None,
    iter: int | None = None,
    nside_out: int | None = None,
    lmax_out: int | None = None,
    doppler_weight: float | None = None,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum | None = None,
    beam: ArrayLike | FileName | None = None,
    method: str = "auto",
    tol: float = 1e-12,
    nthreads: int | None = None,
    progress: bool | None = None,
) -> dict[str, str]:
    """Write a HEALPix map or a_lm file as a moving observer sees it.

    Every column moves with the sky, each in the way that suits it: Stokes parameters as in
    `boost_map`, their noise with its power of the Doppler factor and the rotation of Q and U, and
    masks as in `boost_mask`. Hits move as masks do, and add up where pixels are averaged. This is
    the command ``hpaberr boost``.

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
        A value that marks gaps, beside UNSEEN, NaN and those that the header declares. By default
        so do a repeated fill value, and a region of zeros in a signed sky. NaN keeps those as data.
    field : str, int or a sequence of them, optional
        Move only these columns, as I, QU or IQU, by name or by number from 0.
    coord : str or astropy frame, optional
        The file's frame; by default its COORDSYS, or else Galactic.
    nest : bool, optional
        Whether the maps are NESTED. It overrides the header, and the result's header is corrected.
    pol : bool, optional
        If false, every sky is a scalar.
    as_mask : bool
        Move every column by nearest pixel, with no Doppler factor.
    dipole : bool, optional
        Whether the observed map holds the dipole, as Planck's PR4 maps do. A boost then adds
        `kinematic_map` at the map's `frequency` to each temperature, and a deboost first subtracts
        it. The column's unit must be a thermodynamic temperature. By default a deboost subtracts
        the dipole if the map plainly holds it, and a boost adds none.
    force : bool
        Go on though the data fail their DATASUM, the file has had this deboost, the map seems to
        have no `dipole`, or a FREQ or TEMPTYPE card contradicts the rest.
    overwrite : bool
        Whether to replace a destination that exists.
    lmax, iter, nside_out, doppler_weight, frequency, spectrum, method, tol, nthreads, progress
        As for `boost_map`. With no weight and no frequency, each table's FREQ card is used.
    beam : Quantity, array_like, str or Path, optional
        As for `boost_map`, or the name of a text or FITS table of B_l, perhaps as
        ``"FILE[EXTENSION]"``. It applies to the skies alone, and not to their noise or to counts.
    lmax_out : int, optional
        As for `boost_alm`.

    Returns
    -------
    dict
        What was done, in words, for each column and each other extension. A column's key is its
        name, or ``NAME[extension]`` if several extensions hold maps. The key "beam" says what was
        read from a beam's file, and the key "notes" what else was decided.
    """
    return _run(inverse=False, **locals())


@takes_arguments_of(boost_fits)
def deboost_fits(**arguments: Any) -> dict[str, str]:
    """Write the rest-frame file of a sky that a moving observer has seen.

    This is the inverse of `boost_fits` and takes the same arguments.

    Returns
    -------
    dict
        What was done with each column.
    """
    return _run(inverse=True, **arguments)


def _run(**arguments: Any) -> dict[str, str]:
    with taking_notes() as notes:
        actions = boost_file(**arguments).actions
    return actions | ({"notes": "; ".join(notes)} if notes else {})
