"""Move every column of a map file with the sky, each in the way that suits it."""

import numpy as np

from .._io import evidence, sky_values
from .._io.columns import Column, SkyColumns, belonging_together, labels
from .._io.map_file import MapFile
from .._io.pixel_table import ASIDE, PixelTable
from .._io.reading import Doubt
from .._map_boost import boost_maps
from ._counts import conserve, noise_scale
from ._move import Law, Move
from ._noise import mixing_sets, moved_noise
from ._request import Report, summary

_NEAREST = "moved by nearest pixel"
_FACTORS = {
    0: "",
    1: ", times the Doppler factor",
    2: ", times the square of the Doppler factor",
    -2: ", over the square of the Doppler factor",
}


def move_columns(
    file: MapFile,
    skies: list[SkyColumns],
    moves: dict[PixelTable, Move],
    notes: list[str],
    *,
    as_mask: bool,
) -> Report:
    """Change the file in memory. The skies go first, since their gaps depend on other columns."""
    mover = _ColumnMover(file, skies, moves, notes)
    for sky in skies:
        mover.boost(sky)
    boosted = [column for sky in skies for column in sky.columns]
    rest = [column for column in file.columns if column not in boosted]
    if not as_mask:
        notes += [Doubt(column.doubt) for column in rest if column.doubt]
        notes += _about_unknown(rest)
        noise = [column for column in rest if mover.kind_behind(column)]
        mover.move_noise(noise)
        rest = [column for column in rest if column not in noise]
    mover.move_labels(rest)

    for table, move in moves.items():
        if aside := table.finish(move.nside_out, move.pixels):
            notes.append(
                f"{', '.join(aside)} no longer fit the table, so they go to extension {ASIDE}"
            )
    if left := [column for column in file.every_column if column not in file.columns]:
        notes.append(
            Doubt(
                f"{labels(left)} stayed in place, and no longer line up with "
                f"{labels(file.columns)}: without --field every column moves"
            )
        )
    words = ", ".join(summary(labels(sky.columns), sky.pol) for sky in skies)
    mover.report.summary = words or f"{labels(file.columns)} (by nearest pixel)"
    return mover.report


def _percent(share: float) -> str:
    """To two digits, but never as 1e+02."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def _about_unknown(columns: list[Column]) -> list[str]:
    unknown = [
        column
        for column in columns
        if not column.is_settled
        and (column.is_vector_of_floats or (column.role.kind == "unknown" and column.holds_floats))
    ]
    doubt = (
        f"{labels(unknown)}: not known as a sky, so given no Doppler factor and no rotation of Q "
        "and U. Say what each is with --role NAME=ROLE"
    )
    return [Doubt(doubt)] if unknown else []


class _ColumnMover:
    def __init__(
        self,
        file: MapFile,
        skies: list[SkyColumns],
        moves: dict[PixelTable, Move],
        notes: list[str],
    ) -> None:
        self.report = Report()
        self._pol = file.pol
        self._moves = moves
        self._notes = notes
        #: The kind of each column that is boosted, by its name.
        self._kinds = {c.name.upper(): c.role.kind for sky in skies for c in sky.columns}
        self._has_sky = any(not c.role.has_own_weight for sky in skies for c in sky.columns)

    def _law(self, column: Column, kind: str) -> Law:
        return self._moves[column.table].law(kind, self._has_sky)

    def kind_behind(self, column: Column) -> str | None:
        """The kind of the column whose noise this is, as FLUX_ERR is of FLUX; or None."""
        role = column.role
        parent = self._kinds.get(role.tag.replace(" ", "_"), self._kinds.get(role.tag))
        if role.kind in ("noise", "temperature noise"):
            return parent or role.kind
        return parent if role.power else None

    def boost(self, sky: SkyColumns) -> None:
        """Boost one field at a time, and store it, so that few maps are in hand."""
        first = sky.columns[0]
        law = self._law(first, first.role.kind)
        shares = {labels(field.columns): self._boost_field(field, law) for field in sky.fields()}
        action = "boosted as " + (", ".join("IQU"[-len(sky.columns) :]) if sky.pol else "scalar")
        if first.role.has_own_weight:
            action = f"boosted as {first.role.kind}, with the Doppler weight {law.doppler_weight:g}"
        local = [f"{_percent(share)} of {name}" for name, share in shares.items() if share]
        if local:
            action += f"; {' and '.join(local)} moved locally"
        if not all(column.holds_floats for column in sky.columns):
            action += "; it held integers, and now holds float64"
        self.report.add([column.label for column in sky.columns], action)

    def _boost_field(self, field: SkyColumns, law: Law) -> float:
        """Return the share of its pixels that moved locally."""
        first = field.columns[0]
        move = self._moves[first.table]
        maps = field.maps()
        self._notes += sky_values.doubts(field, maps)
        if first.role.is_q_or_u and not field.pol and not evidence.is_one_signed(first):
            self._notes.append(
                Doubt(
                    f"{first.label} went as a scalar, with no rotation of Q into U: that is wrong "
                    "for polarisation, so give both Q and U, and leave out --no-pol"
                )
            )
        if law.frequency is not None:
            self._notes += evidence.about_frequency(first)
        options = move.map_options(law, field.pol)
        out, (share,) = boost_maps(maps, move.motion, options, inverse=move.request.inverse)
        field.reverse_u(out)
        if first.role.kind == "counts":
            self._notes += conserve(maps, out, first, move, options)
        del maps
        for column, row in zip(field.columns, np.ma.getdata(out), strict=True):
            own = self._moves[column.table]
            own.table.store(column.name, row[own.pixels], own.nside_out, physical=True)
        return share

    def move_noise(self, columns: list[Column]) -> None:
        groups = belonging_together(columns)
        sets = [mixed for group in groups for mixed in mixing_sets(group, self._pol)]
        for table, move in self._moves.items():
            if own := [mixed for mixed in sets if mixed[0].table is table]:
                dtype = np.result_type(*(table.dtype(c.name) for mixed in own for c in mixed))
                move.prepare_for_noise(dtype, polarised=max(map(len, own)) > 1)

        actions: dict[str, list[str]] = {}
        for mixed in sets:
            first = mixed[0]
            move = self._moves[first.table]
            kind = str(self.kind_behind(first))
            scale = noise_scale(move, first.role.power) if kind == "counts" else 1
            moved = moved_noise(mixed, move, self._law(first, kind), scale)
            for column in mixed:
                move.table.store(column.name, moved.pop(0), move.nside_out, physical=True)

            action = _NEAREST + _FACTORS[first.role.power]
            if len(mixed) > 1:
                action += ", and rotated"
            elif set(first.role.key) != {"I"} and first.role.kind != "temperature noise":
                action += ", not rotated"
            actions.setdefault(action, []).extend(column.label for column in mixed)
        for action, names in actions.items():
            self.report.add(names, action)

    def move_labels(self, columns: list[Column]) -> None:
        for column in columns:
            move = self._moves[column.table]
            moved = move.nearest(column.table.cells(column.name))
            column.table.store(column.name, moved, move.nside_out, physical=False)
        self.report.add([column.label for column in columns], _NEAREST)
