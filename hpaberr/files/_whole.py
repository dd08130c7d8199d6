"""Read a file, boost it in memory, record that in its header, and write it."""

from collections.abc import Callable
from typing import Any

from .._inputs.doppler import is_cmb
from .._inputs.units import NOT_K_CMB
from .._io import bands, fits_file, sky_file
from .._io.alm_file import AlmFile
from .._io.map_file import MapFile
from .._io.unit_names import is_not_cmb
from .._threads import Workers
from .._version import __version__
from ..alm import boost_alm, deboost_alm
from ..frequency import effective_doppler_weight
from ..velocity import Velocity, resolve
from ._columns import move_columns
from ._move import Move
from ._request import Report, Request, summary


def boost_file(
    request: Request, velocity_in: Callable[[Any], Velocity], notes: list[str]
) -> Report:
    """velocity_in gives the velocity, once the file's frame is known. notes gathers the guesses."""
    if not is_cmb(request.spectrum) and request.frequency is None:
        raise ValueError("--spectrum needs the frequency of the map: add --frequency")
    fits_file.check_destination(request.destination, request.overwrite)
    file = sky_file.read(request.source, request.reading, notes)
    frame = fits_file.frame(file.hdus, file.numbers[0], request.coord, notes)
    velocity = velocity_in(frame)
    # An extension that names no frame is in that of the first.
    frames = {
        number: fits_file.frame(file.hdus, number, request.coord, [])
        if fits_file.states_frame(file.hdus, number)
        else frame
        for number in file.numbers
    }
    if isinstance(file, AlmFile):
        report = _boost_alm(request, file, frame, velocity, notes)
    else:
        report = _boost_maps(request, file, frames, velocity, notes)

    verb = "deboost" if request.inverse else "boost"
    apex = velocity.direction.spherical
    system = velocity.direction.frame.name
    for number in file.numbers:
        history = [
            f"hpaberr {__version__} {verb}",
            f"  beta = {velocity.beta!r}, map in {frames[number].name}",
            f"  apex = ({apex.lon.deg:.8f}, {apex.lat.deg:.8f}) deg in {system}",
            *(f"  {key} = {value}" for key, value in report.options.items() if value is not None),
            *(f"  {line}" for line in report.lines),
        ]
        fits_file.add_history(file.hdus[number], history)
        if request.coord is not None:
            fits_file.correct_frame(file.hdus, number, frame)
    fits_file.write(file.hdus, request.destination, request.overwrite)
    report.summary = (
        f"{verb}ed {report.summary} by {velocity.speed.value:.6g} km/s toward "
        f"({apex.lon.deg:.3f}, {apex.lat.deg:.3f}) deg in {system}"
    )
    return report


def _other_extensions(file: MapFile | AlmFile) -> dict[int, str]:
    return {
        number: f"extension {number}" + (f" ({hdu.name})" if hdu.name else "")
        for number, hdu in enumerate(file.hdus)
        if number and number not in file.numbers
    }


def _check_units(request: Request, units: list[str], notes: list[str]) -> None:
    if request.frequency is not None and is_cmb(request.spectrum):
        notes += [NOT_K_CMB.format(unit, "--doppler-weight") for unit in units if is_not_cmb(unit)]


def _boost_maps(
    request: Request, file: MapFile, frames: dict[int, Any], velocity: Velocity, notes: list[str]
) -> Report:
    if request.lmax_out is not None:
        raise ValueError(
            f"--lmax-out is for a_lm, and {request.source} is a map: use --lmax or --nside-out"
        )
    if request.as_mask and (request.doppler_weight not in (0, 1) or request.frequency is not None):
        raise ValueError(
            "--as-mask applies no Doppler factor: drop --doppler-weight and --frequency"
        )
    with sky_file.blaming(request.source):
        skies = [] if request.as_mask else file.skies()
    emission = [c for sky in skies for c in sky.columns if not c.role.has_own_weight]
    _check_units(request, [column.unit for column in emission], notes)

    tables = [table for table in file.tables if table.number in file.numbers]
    moving = {(column.table, column.name) for column in file.columns}
    copied = [name for table in tables for name in table.names if (table, name) not in moving]
    others = _other_extensions(file)
    with Workers(request.nthreads, request.progress) as workers:
        moves = {
            table: Move(table, resolve(velocity, None, frames[table.number]), request, workers)
            for table in tables
        }
        report = move_columns(file, skies, moves, notes, as_mask=request.as_mask)

    first = tables[0]
    not_maps = set(others) - {table.number for table in file.tables}
    after = moves[first].nside_out, first.stored_count
    updated, doubts = bands.update(file.hdus, not_maps, (first.nside, first.count), after)
    notes += doubts
    report.add([others.pop(number) for number in updated], "NSIDE and NPIX brought up to date")
    report.add_copied(copied + list(others.values()))

    names = ["nside_out"]
    if skies or not request.as_mask:
        names += ["doppler_weight", "method", "tol", "lmax", "iter", "frequency"]
    report.options = {name: getattr(request, name) for name in names}
    if request.frequency is not None:
        is_named = isinstance(request.spectrum, str)
        report.options["spectrum"] = request.spectrum if is_named else "a function"
    report.options["missing"] = request.reading.missing
    return report


def _boost_alm(
    request: Request, file: AlmFile, frame: Any, velocity: Velocity, notes: list[str]
) -> Report:
    if (request.lmax, request.iter, request.nside_out, request.as_mask) != (
        None,
        None,
        None,
        False,
    ):
        raise ValueError(
            f"--lmax, --iter, --nside-out and --as-mask are for maps; {request.source} holds a_lm, "
            "which take --lmax-out"
        )
    _check_units(request, file.units, notes)
    names = ("doppler_weight", "method", "tol", "lmax_out")
    options = {name: getattr(request, name) for name in names}
    if request.frequency is not None:
        if request.doppler_weight != 1:
            raise ValueError("--frequency sets the Doppler factor itself: drop --doppler-weight")
        weight = effective_doppler_weight(request.frequency, spectrum=request.spectrum)
        options["doppler_weight"] = weight
        notes.append(
            f"for a_lm, --frequency is first order in beta: the Doppler weight {weight:.4f}"
        )
    boost = deboost_alm if request.inverse else boost_alm
    running: dict[str, Any] = {"nthreads": request.nthreads, "progress": request.progress}
    file.replace(boost(file.sky(), velocity, coord=frame, pol=file.pol, **options, **running))

    report = Report(options=options, summary=summary(", ".join(file.fields), file.pol))
    kind = ", ".join("TEB"[-len(file.fields) :]) if file.pol else "scalar"
    report.add(file.fields, f"boosted as {kind}")
    report.add_copied(file.others + list(_other_extensions(file).values()))
    return report
