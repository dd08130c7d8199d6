"""Read a file, boost it in memory, record that in its header, and write it."""

import dataclasses
import os
from collections.abc import Callable
from typing import Any

import healpy

from .._inputs.arrays import is_several
from .._inputs.beams import one_for_each
from .._inputs.doppler import check_doppler_factor, is_cmb
from .._inputs.options import Options
from .._io import bands, beam_file, cards, channel, fits_file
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
from ._options import skies_to_boost
from ._request import Report, Request, summary
from ._roles import SKY


def boost_file(request: Request, velocity_in: Callable[[Any], Velocity]) -> Report:
    """velocity_in gives the velocity, once the file's frame is known."""
    if not is_cmb(request.options.spectrum) and request.options.frequency is None:
        raise InputError(
            Option("spectrum"), " needs the frequency of the map: add ", Option("frequency")
        )
    fits_file.check_destination(request.destination, request.overwrite)
    beam = None
    if isinstance(request.options.beam, str | os.PathLike):
        beam = beam_file.read(request.options.beam, request.beam_field)

    file = _sky_file.read(request.source, request.reading)
    if beam is not None:
        rows, beam_source = beam.rows_for(_scalar_skies(file, request))
        options = dataclasses.replace(request.options, beam=rows)
        request = dataclasses.replace(request, options=options)
    frame = cards.frame(file.hdus, file.numbers[0], request.coord)
    velocity = velocity_in(frame)
    frames = dict.fromkeys(file.numbers, frame)  # an extension that names none is in the first's
    for number in file.numbers[1:] if request.coord is None else ():
        if (own := cards.stated_frame(file.hdus, number)) is not None:
            frames[number] = own
    verb = request.verb
    moving = file.fields if isinstance(file, AlmFile) else [one.label for one in file.columns]
    _history.warn_if_repeated(file.hdus[file.numbers[0]], verb, velocity, moving)

    if isinstance(file, AlmFile):
        report = _boost_alm(request, file, frame, velocity)
    else:
        report = _boost_maps(request, file, frames, velocity)
    if beam is not None:
        report.add(["beam"], beam_source)

    for number in file.numbers:
        _history.record(file.hdus[number], verb, velocity, frames[number], report)
        if request.coord is not None:
            cards.correct_frame(file.hdus, number, frame)
    fits_file.write(file.hdus, request.destination, request.overwrite)
    apex = velocity.direction.spherical
    report.summary = (
        f"{verb}ed {report.summary} by {velocity.speed.value:.6g} km/s toward "
        f"({apex.lon.deg:.3f}, {apex.lat.deg:.3f}) deg in {velocity.direction.frame.name}"
    )
    return report


def _scalar_skies(file: MapFile | AlmFile, request: Request) -> int:
    """How many skies the file has, or 0 if any is polarised."""
    if isinstance(file, AlmFile):
        return 0 if request.options.pol and len(file.fields) > 1 else len(file.fields)
    skies = [column for column in file.columns if column.role is SKY]
    is_polarised = request.options.pol and any(column.is_q_or_u for column in skies)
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
    request: Request, file: MapFile, frames: dict[int, Any], velocity: Velocity
) -> Report:
    options = request.options
    skies = skies_to_boost(file, request)
    tables = [table for table in file.tables if table.number in file.numbers]
    others = _other_extensions(file)
    with Workers(options.nthreads, options.progress, f"{request.verb}ing") as workers:
        moves = {}
        for table in tables:
            frame = frames[table.number]
            own = [column for column in file.columns if column.table is table]
            moves[table] = Move(table, own, resolve(velocity, None, frame), frame, request, workers)
        report = move_columns(file, skies, moves, request)

    first = tables[0]
    not_maps = set(others) - {table.number for table in file.tables}
    after = moves[first].nside_out, moves[first].writer.count
    updated = bands.update(file.hdus, not_maps, (first.nside, first.count), after)
    report.add([others.pop(number) for number in updated], "NSIDE and NPIX brought up to date")
    moved = {
        (one.table, one.name) for one in file.columns + file.places if one.label in report.actions
    }
    copied = [name for table in tables for name in table.names if (table, name) not in moved]
    report.add_copied(copied + list(others.values()))

    names = ["nside_out"]
    if not request.as_mask:
        names += ["doppler_weight"] if options.frequency is None else ["frequency", "spectrum"]
        names += ["method", "tol", "lmax", "iter", "beam"]
    report.options = _recorded(options, names) | {"missing": request.reading.missing}
    return report


def _boost_alm(request: Request, file: AlmFile, frame: Any, velocity: Velocity) -> Report:
    options = request.options
    for_maps = options.changed("lmax", "iter", "nside_out")
    if for_maps or request.as_mask:
        cause = f" is for maps, and {request.source} holds a_lm, which take "
        raise InputError(Option(for_maps[0] if for_maps else "as_mask"), cause, Option("lmax_out"))
    units = [channel.unit_of(file.hdus, file.numbers[0], unit) for unit in file.units]
    for unit in units:
        check_doppler_factor(unit, options)
    channel.check_frequency(file.hdus, file.numbers[0], options.frequency, options.doppler_weight)
    if options.frequency is not None:
        if request.dipole:
            cause = " at a frequency is for maps: make a map of the a_lm, or drop "
            raise InputError(_dipole.DIPOLE, cause, Option("frequency"))
        if options.doppler_weight != 1:
            cause = " sets the Doppler factor itself: drop "
            raise InputError(Option("frequency"), cause, Option("doppler_weight"))
        weight = effective_doppler_weight(options.frequency, spectrum=options.spectrum)
        options = dataclasses.replace(options, doppler_weight=weight)
        note(f"for a_lm, a frequency is first order in beta: the Doppler weight {weight:.4f}")
    motion = resolve(velocity, None, frame)
    pol = options.pol and len(file.fields) > 1
    temperatures = range(len(file.fields) - 2 if pol else len(file.fields))
    if request.dipole and not temperatures:
        raise InputError(*_dipole.NO_TEMPERATURE)

    def add_dipole(alm: Any, sign: int) -> None:
        lmax = healpy.Alm.getlmax(alm.shape[1])
        beams = [options.beam] if pol else one_for_each(options.beam, len(temperatures))
        for row in temperatures:
            monopole = _dipole.monopole_in(units[row], file.fields[row])
            sky = _dipole.KinematicSky(motion, dataclasses.replace(options, beam=beams[row]))
            alm[row] += sky.alm(lmax, sign * monopole)

    alm = file.sky()
    if request.inverse and request.dipole:
        add_dipole(alm, -1)
    elif request.inverse:
        for row in temperatures:
            _dipole.warn_if_in_alm(alm[row], units[row], file.fields[row], motion)
    alm = boost_with_options(alm, motion, options, inverse=request.inverse)
    if request.dipole and not request.inverse:
        add_dipole(alm, 1)
    file.replace(alm)

    report = Report(summary=summary(", ".join(file.fields), pol), has_sky=True)
    report.options = _recorded(options, ["doppler_weight", "method", "tol", "lmax_out", "beam"])
    kind = ", ".join("TEB"[-len(file.fields) :]) if pol else "scalar"
    report.add(file.fields, f"boosted as {kind}{_dipole.action(request)}")
    report.add_copied(file.others + list(_other_extensions(file).values()))
    return report
