"""Read a file, boost it in memory, record that in its header, and write it."""

import os
from collections import defaultdict
from typing import Any

from .. import _checks
from .._inputs.arrays import is_several
from .._inputs.frames import frame_of, sky_coord
from .._io import atomic, bands, cards, fits_file
from .._io.alm_file import AlmFile
from .._messages import prefix_errors
from .._threads import Workers
from ..velocity import Velocity, resolve
from . import _channels, _history, _sky_file
from ._alm_file import boost_alm_file
from ._each_column import ColumnMover
from ._map_file import MapFile
from ._move import Move
from ._options import FileOptions
from ._report import COPIED, Report
from ._roles import SKY
from ._unused_options import skies_to_boost


def boost_file(
    source: Any, destination: Any, velocity: Any, beta: Any, *, overwrite: Any, **given: Any
) -> Report:
    """The one way in, for `boost_fits`, `deboost_fits` and the command. given are FileOptions."""
    options = FileOptions.checked(source, **given)
    options.source.stat()  # if the two names are swapped, do not advise overwriting the data
    destination = atomic.destination(destination)
    fits_file.check_destination(destination, _checks.flag("overwrite", overwrite))
    file = _sky_file.read(options)
    numbers, scalars = _skies_of(file, options)
    with prefix_errors(options.source):
        own, beam_source = _channels.options_of_tables(file.hdus, numbers, options, scalars=scalars)
    frame = cards.frame(file.hdus, file.numbers[0], options.coord)
    velocity = _to_record(velocity, beta, frame)
    frames = dict.fromkeys(file.numbers, frame)  # an extension that names none is in the first's
    for number in file.numbers[1:] if options.coord is None else ():
        if (stated := cards.stated_frame(file.hdus, number)) is not None:
            frames[number] = stated
    verb = options.verb
    moving_in = _labels_by_table(file)
    _history.check_repeats(file.hdus, moving_in, velocity, options)

    if isinstance(file, AlmFile):
        report = boost_alm_file(own[file.numbers[0]], file, resolve(velocity, None, frame))
        report.add([*file.others, *_other_extensions(file).values()], COPIED)
        names = ["method", "tol", "lmax_out"]
    else:
        report = _boost_maps(options, own, file, frames, velocity)
        names = ["nside_out", "missing"] + ["method", "tol", "lmax", "iter"] * (not options.as_mask)
    if beam_source:
        report.add(["beam"], beam_source)

    for number in file.numbers:
        recorded = _recorded(own.get(number, options), names)
        lines = report.lines(None if number == file.numbers[0] else moving_in[number])
        _history.record(file.hdus[number], verb, velocity, frames[number], recorded, lines)
        if options.coord is not None:
            cards.correct_frame(file.hdus, number, frame)
    fits_file.write(file.hdus, destination, overwrite)
    apex = velocity.direction.spherical
    report.summary = (
        f"{verb}ed {report.summary} by {velocity.speed.value:.6g} km/s toward "
        f"({apex.lon.deg:.3f}, {apex.lat.deg:.3f}) deg in {velocity.direction.frame.name}"
    )
    return report


def _to_record(velocity: Any, beta: Any, frame: Any) -> Velocity:
    """The velocity in the file's frame, unless it is a Velocity whose frame needs only a name."""
    if isinstance(velocity, Velocity) and beta is None:
        given_frame = frame_of(velocity.direction)
        if frame_of(given_frame.name).is_equivalent_frame(given_frame):
            return velocity
    motion = resolve(velocity, beta, frame)
    return Velocity(sky_coord(motion.axis, frame), motion.beta)


def _skies_of(file: MapFile | AlmFile, options: FileOptions) -> tuple[list[int], int]:
    """The tables of the skies and then of their noise, and how many skies, if none is polarised."""
    if isinstance(file, AlmFile):
        count = len(file.fields)
        return file.numbers, 0 if options.is_polarised and count > 1 else count
    skies = [column for column in file.columns if column.role is SKY]
    noise = [column for column in file.columns if column.role.is_noise and column.noise_of is SKY]
    numbers = list(dict.fromkeys(column.table.number for column in skies + noise))
    is_polarised = options.is_polarised and any(column.is_q_or_u for column in skies)
    return numbers, 0 if is_polarised else len(skies)


def _other_extensions(file: MapFile | AlmFile) -> dict[int, str]:
    return {
        number: f"extension {number}" + (f" ({hdu.name})" if hdu.name else "")
        for number, hdu in enumerate(file.hdus)
        if number and number not in file.numbers
    }


def _labels_by_table(file: MapFile | AlmFile) -> dict[int, list[str]]:
    """The names that the report has for what moves in each table."""
    if isinstance(file, AlmFile):
        return {number: [name] for number, name in zip(file.numbers, file.fields, strict=True)}
    labels = defaultdict(list)
    for column in file.columns:
        labels[column.table.number].append(column.label)
    return labels


def _recorded(options: FileOptions, names: list[str]) -> dict[str, Any]:
    """The Doppler factor, the beam and some other options, as the header is to show them."""
    shown: dict[str, Any] = {}
    if options.frequency is not None:
        spectrum = "a function" if callable(options.spectrum) else options.spectrum or "cmb"
        shown = {"frequency": options.frequency, "spectrum": spectrum}
    elif not options.as_mask:
        shown = {"doppler_weight": options.weight}
    if is_several(beam := options.beam) or isinstance(beam, str | os.PathLike):
        shown["beam"] = "a table or a list"
    elif beam is not None:
        shown["beam"] = f"a FWHM of {beam}" + ("" if hasattr(beam, "unit") else " rad")
    return shown | {name: getattr(options, name) for name in names}


def _boost_maps(
    options: FileOptions,
    own: dict[int, FileOptions],
    file: MapFile,
    frames: dict[int, Any],
    velocity: Velocity,
) -> Report:
    """own has the options of each table that holds a sky or its noise."""
    skies = skies_to_boost(file, options, own)
    tables = [table for table in file.tables if table.number in file.numbers]
    others = _other_extensions(file)
    with Workers(options.nthreads, options.progress, f"{options.verb}ing") as workers:
        moves = {}
        for table in tables:
            frame = frames[table.number]
            columns = [column for column in file.columns if column.table is table]
            motion = resolve(velocity, None, frame)
            own_options = own.get(table.number, options)
            moves[table] = Move(table, columns, motion, frame, own_options, workers)
        report = ColumnMover(file, skies, moves, options).run()

    first = tables[0]
    not_maps = set(others) - {table.number for table in file.tables}
    after = moves[first].nside_out, moves[first].writer.count
    updated = bands.update(file.hdus, not_maps, (first.nside, first.count), after)
    report.add([others.pop(number) for number in updated], "NSIDE and NPIX brought up to date")
    moved = {(c.table, c.name) for c in file.columns + file.places if c.label in report.actions}
    copied = [name for table in tables for name in table.names if (table, name) not in moved]
    report.add([*copied, *others.values()], COPIED)
    return report
