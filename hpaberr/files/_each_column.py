"""Move every column of a map file with the sky, each as its role says."""

import dataclasses
from typing import Any

import numpy as np

from .._inputs.arrays import is_several
from .._inputs.beams import one_for_each, teb_beam
from .._inputs.doppler import modulation_of
from .._io.pixel_table import PixelTable
from .._io.table_writer import ASIDE
from .._map_boost import boost_maps
from .._messages import Option, note, percent, warn
from .._types import Array
from . import _dipole
from ._averages import averages
from ._columns import Column, SkyColumns, belonging_together, labels
from ._counts import boost_counts, noise_scale
from ._map_file import MapFile
from ._move import Move
from ._noise import mixing_sets, moved_noise
from ._options import FileOptions
from ._places import moved_place
from ._report import Report, summary
from ._roles import COUNTS, SKY, Role
from ._unused_options import weight_of_counts

_NEAREST = "moved by nearest pixel"
_AVERAGED = "made to describe the mean where the sky is averaged, and elsewhere " + _NEAREST
_SUMMED = "added up where the sky is averaged, and elsewhere " + _NEAREST
_FACTORS = {
    1: ", times the Doppler factor",
    2: ", times the square of the Doppler factor",
    -1: ", over the Doppler factor",
    -2: ", over the square of the Doppler factor",
}


class ColumnMover:
    """Changes a file in memory. A column that is no sky, noise or hits only moves."""

    def __init__(
        self,
        file: MapFile,
        skies: list[SkyColumns],
        moves: dict[PixelTable, Move],
        options: FileOptions,
    ) -> None:
        self._file = file
        self._skies = skies
        self._beams = _beams(skies, moves, options.is_polarised)
        self.report = Report(has_sky=bool(self._beams))
        self._moves = moves
        self._pol = options.is_polarised
        self._weight_of_counts = weight_of_counts(file.columns, options)
        self._has_noise = any(move.noise or move.hits for move in moves.values())
        #: Where the sky is missing, for each grid, and for intensity and for polarisation.
        self._gaps: dict[tuple[Any, bool], Array] = {}

    def run(self) -> Report:
        """The skies go first, since their gaps depend on other columns."""
        file, moves = self._file, self._moves
        for sky in self._skies:
            self._boost(sky)
        self._move_noise_and_hits()
        self._move_labels([c for c in file.columns if c.label not in self.report.actions])
        for column in file.places:
            if column.table in moves and moves[column.table].changes_pixels:
                self._move_place(column)
        for move in moves.values():
            if aside := move.writer.finish(move.pixels):
                note(f"{', '.join(aside)} no longer fit the table, so they go to extension {ASIDE}")
        if left := [c for c in file.every_column if c.label not in self.report.actions]:
            warn(
                f"{labels(left)} stayed in place, and no longer line up with "
                f"{labels(file.columns)}: without {Option('field')} every column moves"
            )
        words = ", ".join(summary(labels(sky.columns), sky.pol) for sky in self._skies)
        self.report.summary = words or f"{labels(file.columns)} (by nearest pixel)"
        return self.report

    def _options_for(self, role: Role, table: PixelTable) -> FileOptions:
        """Only a sky takes the frequency and the dipole. Lone counts may take the user's weight."""
        options = dataclasses.replace(self._moves[table].options, has_noise=self._has_noise)
        if role.weight is None:
            return options
        weight = self._weight_of_counts if role is COUNTS else role.weight
        return dataclasses.replace(
            options, doppler_weight=weight, frequency=None, spectrum=None, dipole=False
        )

    def _boost(self, sky: SkyColumns) -> None:
        """Boost one field at a time, and store it, so that few maps are in hand."""
        first = sky.columns[0]
        options = self._options_for(first.role, first.table)
        done = {labels(field.columns): self._boost_field(field, options) for field in sky.fields()}
        action = "boosted as " + (", ".join("IQU"[-len(sky.columns) :]) if sky.pol else "scalar")
        if any(has_dipole for _, has_dipole in done.values()):
            action += _dipole.action(options.inverse)
        if first.role is not SKY:
            action = f"boosted as {first.role.name}, with the Doppler weight {options.weight:g}"
        if shares := [f"{percent(share)} of {name}" for name, (share, _) in done.items() if share]:
            action += f"; {' and '.join(shares)} averaged over the pixels' areas"
        if any(column.info.holds == "integers" for column in sky.columns):
            action += "; it held integers, and now holds float64"
        self.report.add([column.label for column in sky.columns], action)

    def _boost_field(self, field: SkyColumns, options: FileOptions) -> tuple[float, bool]:
        """Return the share of its pixels that hold an area mean, and whether it had the dipole."""
        first = field.columns[0]
        move = self._moves[first.table]
        maps = field.maps(finds_gaps=options.missing is None)
        if np.ma.is_masked(maps) and options.has_noise:
            self._gaps.setdefault((first.grid, field.pol), maps.mask.all(axis=0))
        beam = self._beams.get(first.label)
        options = dataclasses.replace(options, nest=first.table.nest, pol=field.pol, beam=beam)
        may_hold_dipole = _dipole.temperatures(field)
        monopole = _dipole.in_map(maps[0], first, move, options) if may_hold_dipole else 0
        if monopole and move.inverse:
            _dipole.add(maps, -monopole, move, options)
        if first.role is COUNTS:
            out, (share,) = boost_counts(maps, first, move, options)
        else:
            out, (share,) = boost_maps(maps, move.motion, options, inverse=move.inverse)
        del maps
        if monopole and not move.inverse:
            _dipole.add(out, monopole, move, options)
        field.convert_u(out, back=True)
        for column, row in zip(field.columns, np.ma.getdata(out), strict=True):
            own = self._moves[column.table]
            own.writer.store(column.name, row[own.pixels], physical=True)
        return share, bool(monopole)

    def _gaps_under(self, noise: Column) -> Array:
        """The rows of a column of noise in which its sky is missing."""
        gaps = self._gaps.get((noise.grid, bool(set(noise.stokes) & set("QUP"))))
        if gaps is None:
            return np.zeros(noise.table.count, bool)
        return gaps if noise.table.pixels is None else gaps[noise.table.pixels]

    def _move_noise_and_hits(self) -> None:
        averaged = {}
        for table, move in self._moves.items():
            if move.noise or move.hits:
                factor = modulation_of(move.options, move.motion.rapidity, inverse=move.inverse)
                averaged[table] = averages(move, factor.__call__, self._gaps_under)
            for column in move.hits:
                sums = move.nearest(table.values(column.name))
                averaged[table].put(column.name, sums)
                move.writer.store_sums(column.name, sums)
                self.report.add([column.label], _SUMMED)
        for group in belonging_together([c for move in self._moves.values() for c in move.noise]):
            for mixed in mixing_sets(group, self._pol):
                first = mixed[0]
                move = self._moves[first.table]
                scale = noise_scale(move, first.role.power) if first.noise_of is COUNTS else 1
                options = self._options_for(first.noise_of, first.table)
                moved = moved_noise(mixed, move, options, scale, averaged[first.table])
                for column in mixed:
                    move.writer.store(column.name, moved.pop(0), physical=True)

                action = _AVERAGED if move.share_of_mean else _NEAREST
                action += _FACTORS[first.role.power]
                if len(mixed) > 1:
                    action += ", and rotated"
                elif set(first.stokes) != {"I"} and first.noise_of is SKY:
                    action += ", not rotated"
                self.report.add([column.label for column in mixed], action)

    def _move_labels(self, columns: list[Column]) -> None:
        for column in columns:
            move = self._moves[column.table]
            moved = move.nearest(column.table.cells(column.name))
            move.writer.store(column.name, moved, physical=False)
        self.report.add([column.label for column in columns], _NEAREST)

    def _move_place(self, column: Column) -> None:
        move = self._moves[column.table]
        values = moved_place(column, move)
        if values is None:
            note(f"{column.label} is not the position of each pixel, so it was moved as a label")
            self._move_labels([column])
        else:
            move.writer.store(column.name, values, physical=True)
            self.report.add([column.label], "worked out for the new pixels")


def _beams(skies: list[SkyColumns], moves: dict[PixelTable, Move], pol: bool) -> dict[str, Any]:
    """The beam of each sky's columns. Its rows follow the whole sky's fields, not each field's."""
    skies = [sky for sky in skies if sky.columns[0].role is SKY]
    if not pol:
        skies = [field for sky in skies for field in sky.fields()]
    beams: dict[str, Any] = {}
    for number, sky in enumerate(skies):
        beam = moves[sky.columns[0].table].options.beam
        if len(skies) > 1:
            beam = one_for_each(beam, len(skies), rows=3 if pol else 1, pol=pol)[number]
        if is_several(beam):
            beam = teb_beam(beam, 0, is_eb=sky.pol and len(sky.columns) == 2)
        beams |= {column.label: beam for column in sky.columns}
    return beams
