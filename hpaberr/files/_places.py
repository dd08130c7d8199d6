"""Columns such as GLON and DEC, which give each pixel's own position."""

from collections.abc import Iterator

import healpy
import numpy as np

from .._inputs.frames import frame_of, sky_coord, unit_vectors
from .._types import Array
from ._columns import Column
from ._move import Move


def moved_place(column: Column, move: Move) -> Array | None:
    """The same coordinate for the new pixels. None if the old values are no coordinate."""
    table = column.table
    sample = slice(None, None, table.count // 1000 + 1)
    pixels = np.arange(table.count) if table.pixels is None else table.pixels
    old = healpy.pix2vec(table.nside, pixels[sample], table.nest)
    stored = table.values(column.name)[sample]
    axes = sky_coord(np.eye(3), move.frame)
    for frame in (move.frame, *map(frame_of, "GCE")):
        rotation = unit_vectors(axes, frame)
        for number, (values, radian) in enumerate(_coordinates(rotation @ old)):
            # A tenth may differ by a whole turn, or lie at a pole.
            if np.quantile(np.abs(values - stored), 0.9) < 0.1 * radian / table.nside:
                listed = np.arange(12 * move.nside_out**2)[move.pixels]
                new = rotation @ healpy.pix2vec(move.nside_out, listed, table.nest)
                return next(angle for n, (angle, _) in enumerate(_coordinates(new)) if n == number)
    return None


def _coordinates(vectors: Array) -> Iterator[tuple[Array, float]]:
    """Each usual way to give an angle of some directions, and the size of a radian in it."""
    theta, phi = healpy.vec2ang(vectors.T)
    for radian in (180 / np.pi, 1):
        for angle in (phi, (phi + np.pi) % (2 * np.pi) - np.pi, np.pi / 2 - theta, theta):
            yield angle * radian, radian
