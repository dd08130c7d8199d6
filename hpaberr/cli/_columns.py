"""Move every column of a map file with the sky, each in the way that suits it."""

import functools
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._io.map_file import Column, MapFile, Sky, belonging_together, labels
from .._io.pixel_table import ASIDE, PixelTable
from .._lorentz.modulation import Modulation
from .._lorentz.rays import map_of_doppler
from .._map_routes.nearest import rotations
from .._sphere import grids
from .._threads import Workers
from .._types import Array
from ..maps import boost_map, boost_mask, deboost_map
from ..velocity import Velocity, resolve

_NEAREST = "moved by nearest pixel"
_FACTORS = {
    0: "",
    1: ", times the Doppler factor",
    2: ", times the square of the Doppler factor",
    -2: ", over the square of the Doppler factor",
}


@dataclass(frozen=True)
class Move:
    """A boost or a deboost of the columns of one table. options are those of `boost_map`."""

    table: PixelTable
    frame: Any
    velocity: Velocity
    inverse: bool
    options: dict[str, Any]

    @property
    def nside(self) -> int:
        return self.table.nside if self.options["nside_out"] is None else self.options["nside_out"]

    @functools.cached_property
    def followed(self) -> tuple[Any, Array]:
        """The pixels of the result, and the row that each comes from."""
        sources = boost_mask(
            np.arange(
                12 * self.table.nside**2, dtype=np.int32 if self.table.nside < 13000 else int
            ),
            -self.velocity if self.inverse else self.velocity,
            coord=self.frame,
            nest=self.table.nest,
            **{key: self.options[key] for key in ("nside_out", "nthreads", "progress")},
        )
        return self.table.follow(sources)

    @property
    def pixels(self) -> Any:
        return slice(None) if self.table.pixels is None else self.followed[0]

    @functools.cached_property
    def factor(self) -> Array:
        """What multiplies the sky in each pixel of the result."""
        motion = resolve(self.velocity, None, self.frame)
        law = Modulation.checked(
            weight=self.options["doppler_weight"],
            frequency=self.options["frequency"],
            spectrum=self.options["spectrum"],
            rapidity=motion.rapidity,
            inverse=self.inverse,
        )
        motion = -motion if self.inverse else motion
        return map_of_doppler(law.__call__, motion, self.nside, self.table.nest)[self.pixels]

    def turn(self) -> Array:
        """What multiplies Q + iU, in the COSMO convention, on its way from the nearest pixel."""
        motion = resolve(-self.velocity if self.inverse else self.velocity, None, self.frame)
        with Workers(self.options["nthreads"], self.options["progress"]) as workers:
            turn = rotations(motion, self.table.nside, self.nside, workers)
            if self.table.nest:
                turn = grids.reorder(turn, self.nside, workers, to_nest=True)
        return turn[self.pixels]

    def boosted(self, sky: Sky, notes: list[str]) -> Array:
        """The maps of a sky that is on this table's grid, in the file's convention."""
        maps = sky.maps()
        for column, row in zip(sky.columns, maps, strict=True):
            if _is_like_a_mask(column, np.ma.getdata(row)):
                notes.append(
                    f"{column.label} was boosted as a sky: for a mask or counts, add --as-mask"
                )
        out = (deboost_map if self.inverse else boost_map)(
            maps, self.velocity, coord=self.frame, nest=self.table.nest, pol=sky.pol, **self.options
        )
        sky.reverse_u(out)
        return np.ma.getdata(out)


def move_all(
    file: MapFile,
    skies: list[Sky],
    moves: dict[PixelTable, Move],
    notes: list[str],
    *,
    as_mask: bool,
) -> list[str]:
    """Change the file in memory, and return lines that say what was done with each column."""
    new: dict[Column, Array] = {}
    done: dict[str, list[Column]] = {}
    lines = []
    for sky in skies:
        rows = moves[sky.columns[0].table].boosted(sky, notes)
        for column, row in zip(sky.columns, rows, strict=True):
            new[column] = _as_stored(column, row[moves[column.table].pixels], notes)
        kind = ", ".join("IQU"[-len(rows) :]) if sky.pol else "scalar"
        lines.append(f"{labels(sky.columns)}: boosted as {kind}")
        if unturned := [c for c in sky.columns if c.role.is_q_or_u and not sky.pol]:
            warnings.warn(
                f"{labels(unturned)} went as scalars, with no turn of Q into U: that is wrong for "
                "polarisation, which needs both and no --no-pol",
                stacklevel=1,
            )

    rest = [column for column in file.columns if column not in new]
    names = {column.name.upper() for column in new}  # FLUX_ERR goes with FLUX
    noise = [c for c in rest if c.role.kind == "noise" or (c.role.power and c.role.tag in names)]
    noise = [] if as_mask else noise
    doubtful = [
        c
        for c in rest
        if c.is_vector_of_floats
        or (c.role.kind == "unknown" and c.table.holds_numbers(c.name, "f"))
    ]
    if doubtful and not as_mask:
        warnings.warn(
            f"{labels(doubtful)}: not known as a sky, so given no Doppler factor and no turn of Q "
            "and U. Name a sky as I_..., Q_... and U_..., or boost it with --field",
            stacklevel=1,
        )
    for group in belonging_together(noise):
        for column, (values, turned) in _moved_noise(group, moves, file.pol).items():
            new[column] = _as_stored(column, values, notes)
            tail = (
                ", and turned"
                if turned
                else ""
                if set(column.role.key) == {"I"}
                else ", not turned"
            )
            done.setdefault(_NEAREST + _FACTORS[column.role.power] + tail, []).append(column)

    physical = set(new)
    for column in rest:
        if column not in new:
            cells: Any = column.table.cells(column.name)
            new[column] = cells[moves[column.table].followed[1]]
            done.setdefault(_NEAREST, []).append(column)

    for table, move in moves.items():
        moved = {column.name: cells for column, cells in new.items() if column.table is table}
        renewed = [column.name for column in physical if column.table is table]
        if aside := table.replace(move.nside, move.pixels, moved, renewed):
            notes.append(
                f"{', '.join(aside)} no longer fit the table, so they go to extension {ASIDE}"
            )
    return lines + [f"{labels(columns)}: {what}" for what, columns in done.items()]


def _is_like_a_mask(column: Column, values: Array) -> bool:
    sample = values[:: max(len(values) // 10007, 1)]
    sample = sample[np.abs(sample) < 1e29]
    counts = sample.any() and (sample >= 0).all() and not (sample % 1).any()
    weights = (sample == 1).any() and ((sample >= 0) & (sample <= 1)).all()
    return bool(column.role.kind in ("label", "noise") or counts or weights)


def _as_stored(column: Column, values: Array, notes: list[str]) -> Array:
    cells: Any = column.table.cells(column.name)
    if cells.dtype.kind != "f":
        notes.append(f"{column.label} held integers, and now holds float64")
    return values.astype(cells.dtype if cells.dtype.kind == "f" else np.float64, copy=False)


def _moved_noise(
    group: dict[str, Column], moves: dict[PixelTable, Move], pol: bool
) -> dict[Column, tuple[Array, bool]]:
    """Errors or the elements of one covariance, each moved and with whether it was turned."""
    values, bad = {}, {}
    for key, column in group.items():
        move = moves[column.table]
        values[key], bad[key] = (
            part[move.followed[1]] for part in column.table.values(column.name)
        )
        known = ~bad[key]
        values[key][known] *= np.abs(move.factor[known]) ** column.role.power

    blocks = [
        keys for keys in (("IQ", "IU"), ("QQ", "QU", "UU")) if pol and set(keys) <= set(group)
    ]
    blocks = [keys for keys in blocks if len({group[key].table for key in keys}) == 1]
    for keys in blocks:
        first, known = group[keys[0]], ~np.any([bad[key] for key in keys], axis=0)
        turn = moves[first.table].turn()[known]
        turn = turn.conj() if first.iau else turn
        parts = [values[key][known] for key in keys]
        if len(keys) == 2:
            cross = (parts[0] + 1j * parts[1]) * turn
            parts = [cross.real, cross.imag]
        else:  # ⟨|P|²⟩ stays, and ⟨P²⟩ turns twice
            mean, square = (parts[0] + parts[2]) / 2, (parts[0] - parts[2]) / 2 + 1j * parts[1]
            square = square * turn**2
            parts = [mean + square.real, square.imag, mean - square.real]
        for key, part in zip(keys, parts, strict=True):
            values[key][known] = part
    return {c: (values[key], any(key in keys for keys in blocks)) for key, c in group.items()}
