"""Read a file, boost it in memory, record that in its header, and write it."""

import dataclasses
import os
from typing import Any

import healpy

from .. import _checks
from .._inputs.arrays import is_several
from .._inputs.beams import one_for_each
from .._inputs.doppler import check_doppler_factor
from .._inputs.frames import frame_of, sky_coord
from .._inputs.options import Options
from .._io import atomic, bands, beam_file, cards, channel, fits_file
from .._io.alm_file import AlmFile
from .._messages import InputError, Option, note
from .._threads import Workers
from ..alm import boost_with_options
from ..frequency import effective_doppler_weight
from ..velocity import Velocity, resolve
from . import _dipole, _history, _sky_file
from ._each_column import move_columns
from ._map_file import MapFile
from ._move import Move
from ._options import FileOptions, file_name
from ._report import Report, summary
from ._roles import SKY
from ._unused_options import skies_to_boost


def boost_file(
    source: Any, destination: Any, velocity: Any, beta: Any, *, overwrite: Any, **given: Any
) -> Report:
    """The one way in, for `boost_fits`, `deboost_fits` and the command. given are FileOptions."""
    options = FileOptions.checked(source, **given)
    destination = atomic.destination(file_name("destination", destination))
    fits_file.check_destination(destination, _checks.flag("overwrite", overwrite))
    beam = None
    if isinstance(options.beam, str | os.PathLike):
        beam = beam_file.read(options.beam, options.beam_field)

    file = _sky_file.read(options)
    if beam is not None:
        rows, beam_source = beam.rows_for(_scalar_skies(file, options))
        options = dataclasses.replace(options, beam=rows)
    frame = cards.frame(file.hdus, file.numbers[0], options.coord)
    velocity = _to_record(velocity, beta, frame)
    frames = dict.fromkeys(file.numbers, frame)  # an extension that names none is in the first's
    for number in file.numbers[1:] if options.coord is None else ():
        if (stated := cards.stated_frame(file.hdus, number)) is not None:
            frames[number] = stated
    verb = options.verb
    moving = file.fields if isinstance(file, AlmFile) else [column.label for column in file.columns]
    _history.warn_if_repeated(file.hdus[file.numbers[0]], verb, velocity, moving)

    if isinstance(file, AlmFile):
        report = _boost_alm(options, file, frame, velocity)
    else:
        report = _boost_maps(options, file, frames, velocity)
    if beam is not None:
        report.add(["beam"], beam_source)

    for number in file.numbers:
        _history.record(file.hdus[number], verb, velocity, frames[number], report)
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


def _scalar_skies(file: MapFile | AlmFile, options: FileOptions) -> int:
    """How many skies the file has, or 0 if any is polarised."""
    if isinstance(file, AlmFile):
        return 0 if options.pol and len(file.fields) > 1 else len(file.fields)
    skies = [column for column in file.columns if column.role is SKY]
    is_polarised = options.pol and any(column.is_q_or_u for column in skies)
    return 0 if is_polarised else len(skies)


def _other_extensions(file: MapFile | AlmFile) -> dict[int, str]:
    return {
        number: f"extension {number}" + (f" ({hdu.name})" if hdu.name else "")
        for number, hdu in enumerate(file.hdus)
        if number and number not in file.numbers
    }


def _recorded(options: Options, names: list[str]) -> dict[str, Any]:
    """Some options, as the header is to show them."""
    shown = {name: getattr(options, name) for name in names}
    if callable(shown.get("spectrum")):
        shown["spectrum"] = "a function"
    if is_several(beam := options.beam):
        shown["beam"] = "a table or a list"
    elif beam is not None:
        shown["beam"] = f"a FWHM of {beam}" + ("" if hasattr(beam, "unit") else " rad")
    return shown


def _boost_maps(
    options: FileOptions, file: MapFile, frames: dict[int, Any], velocity: Velocity
) -> Report:
    skies = skies_to_boost(file, options)
    tables = [table for table in file.tables if table.number in file.numbers]
    others = _other_extensions(file)
    with Workers(options.nthreads, options.progress, f"{options.verb}ing") as workers:
        moves = {}
        for table in tables:
            frame = frames[table.number]
            columns = [column for column in file.columns if column.table is table]
            moves[table] = Move(
                table, columns, resolve(velocity, None, frame), frame, options, workers
            )
        report = move_columns(file, skies, moves, options)

    first = tables[0]
    not_maps = set(others) - {table.number for table in file.tables}
    after = moves[first].nside_out, moves[first].writer.count
    updated = bands.update(file.hdus, not_maps, (first.nside, first.count), after)
    report.add([others.pop(number) for number in updated], "NSIDE and NPIX brought up to date")
    moved = {
        (column.table, column.name)
        for column in file.columns + file.places
        if column.label in report.actions
    }
    copied = [name for table in tables for name in table.names if (table, name) not in moved]
    report.add_copied(copied + list(others.values()))

    names = ["nside_out"]
    if not options.as_mask:
        names += ["doppler_weight"] if options.frequency is None else ["frequency", "spectrum"]
        names += ["method", "tol", "lmax", "iter", "beam"]
    report.options = _recorded(options, names) | {"missing": options.missing}
    return report


def _boost_alm(options: FileOptions, file: AlmFile, frame: Any, velocity: Velocity) -> Report:
    for_maps = options.changed("lmax", "iter", "nside_out")
    if for_maps or options.as_mask:
        cause = f" is for maps, and {options.source} holds a_lm, which take "
        raise InputError(Option(for_maps[0] if for_maps else "as_mask"), cause, Option("lmax_out"))
    units = [channel.unit_of(file.hdus, file.numbers[0], unit) for unit in file.units]
    for unit in units:
        check_doppler_factor(unit, options)
    channel.check_frequency(file.hdus, file.numbers[0], options.frequency, options.doppler_weight)
    if options.frequency is not None:
        if options.dipole:
            cause = " at a frequency is for maps: make a map of the a_lm, or drop "
            raise InputError(_dipole.DIPOLE, cause, Option("frequency"))
        if options.doppler_weight != 1:
            cause = " sets the Doppler factor itself: drop "
            raise InputError(Option("frequency"), cause, Option("doppler_weight"))
        weight = effective_doppler_weight(options.frequency, spectrum=options.spectrum)
        options = dataclasses.replace(options, doppler_weight=weight)
        note(
            f"a_lm take a frequency only to first order in beta, as the Doppler weight {weight:.4f}"
        )
    motion = resolve(velocity, None, frame)
    pol = options.pol and len(file.fields) > 1
    temperatures = range(len(file.fields) - 2 if pol else len(file.fields))
    if options.dipole and not temperatures:
        raise InputError(*_dipole.NO_TEMPERATURE)

    def add_dipole(alm: Any, sign: int) -> None:
        lmax = healpy.Alm.getlmax(alm.shape[1])
        beams = [options.beam] if pol else one_for_each(options.beam, len(temperatures))
        for row in temperatures:
            monopole = _dipole.monopole_in(units[row], file.fields[row])
            sky = _dipole.KinematicSky(motion, dataclasses.replace(options, beam=beams[row]))
            alm[row] += sky.alm(lmax, sign * monopole)

    alm = file.sky()
    if options.inverse and options.dipole:
        add_dipole(alm, -1)
    elif options.inverse:
        for row in temperatures:
            _dipole.warn_if_in_alm(alm[row], units[row], file.fields[row], motion)
    alm = boost_with_options(alm, motion, options, inverse=options.inverse)
    if options.dipole and not options.inverse:
        add_dipole(alm, 1)
    file.replace(alm)

    report = Report(summary=summary(", ".join(file.fields), pol), has_sky=True)
    report.options = _recorded(options, ["doppler_weight", "method", "tol", "lmax_out", "beam"])
    kind = ", ".join("TEB"[-len(file.fields) :]) if pol else "scalar"
    report.add(file.fields, f"boosted as {kind}{_dipole.action(options)}")
    report.add_copied(file.others + list(_other_extensions(file).values()))
    return report
