"""hpaberr estimate."""

import argparse
import math
from pathlib import Path
from typing import Any

import healpy
import numpy as np
from astropy import units

from .._inputs.doppler import check_doppler_factor
from .._inputs.unit_names import TEMPERATURES, UnitName, ratios_to_first, temperature_key
from .._io import atomic, cards, channel, spectrum_file
from .._io.alm_file import AlmFile
from .._messages import note, prefix_errors
from .._types import Array
from ..estimate import VelocityEstimate, estimate_velocity
from ..estimate._diagnosis import UnitMismatch
from ..files import _channels, _sky_file
from ..files._columns import SkyColumns, check_doubts, labels
from ..files._map_file import MapFile
from ..files._options import FileOptions
from ..files._roles import UNKNOWN
from ..frequency import effective_doppler_weight
from ..sample import cmb_spectrum
from ..velocity import LIGHT_KM_S, SOLAR_DIPOLE
from . import _kinds, _options

_EXAMPLES = """map.fits
map.fits --map-unit K --fwhm 5 --noise 35 --lmax 1900 --mask galaxy.fits
map.fits --cl camb_lensedCls.dat --cl-unit uK --plot apex.png
planck_143.fits --fwhm 7.3 --frequency 143 --noise-variance II_COV --no-pol --separate"""
#: The flags that are arguments of the same name.
_SAME_NAME = ("lmin", "lmax", "separate", "nsims", "seed", "nthreads", "progress")
_ADVICE = "Noise adds to the length of a velocity, so quote a component."
_NOISE = {1: "an rms", -1: "an inverse rms", 2: "a variance", -2: "an inverse variance"}


def add_commands(commands: Any) -> None:
    summary = "measure the observer's velocity from a CMB sky, without its dipole"
    parser = _options.command(commands, "estimate", summary, _EXAMPLES, _run)
    parser.add_argument("input", type=Path, metavar="MAP", help="a HEALPix map or a_lm in FITS")
    parser.add_argument(
        "--plot", type=_options.destination, metavar="PNG", help="draw the apex and its error"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the plot if it exists")
    _options.add_input(parser)

    group = parser.add_argument_group("the model")
    group.add_argument(
        "--cl",
        type=Path,
        metavar="FILE",
        help="the theory spectra, as FITS or a CAMB, CLASS or Planck table (default: Planck 2018)",
    )
    group.add_argument("--cl-kind", choices=["cl", "dl"], help="FILE holds C_l, or l(l+1)C_l/2pi")
    group.add_argument("--cl-unit", choices=TEMPERATURES, help="FILE is in the square of this")
    group.add_argument(
        "--map-unit", choices=TEMPERATURES, help="the map's unit (default: its header's)"
    )
    _options.add_beam(group, "the beam")
    group.add_argument("--noise", type=float, metavar="UK_ARCMIN", help="the white noise in T")
    group.add_argument(
        "--noise-variance",
        metavar="A,B,C",
        help="MAP's column of each pixel's variance in I, or its columns for I, Q and U",
    )
    _options.add_doppler(group, spectrum=False)

    group = parser.add_argument_group("the estimator")
    group.add_argument(
        "--separate", action="store_true", help="also fit the aberration and the modulation apart"
    )
    group.add_argument("--lmin", type=int, default=2, help="the first multipole (default: 2)")
    group.add_argument("--lmax", type=int, help="the last multipole (default: just under 2 nside)")
    group.add_argument("--mask", type=Path, metavar="FILE", help="a map of weights, 0 where cut")
    group.add_argument(
        "--mask-field",
        default="0",
        metavar="A",
        help="its column, or several to multiply (default: the first)",
    )
    group.add_argument(
        "--nsims", type=int, default=200, help="simulations, for a mask (default: 200)"
    )
    group.add_argument("--seed", type=int, default=0, help="their seed")
    _options.add_running(group)


def _run(args: argparse.Namespace) -> str:
    if args.plot:
        atomic.check(args.plot, args.overwrite)
    options = FileOptions.checked(args.input, **_options.file_options(args))
    file = _sky_file.read(options)
    frame = cards.frame(file.hdus, file.numbers[0], args.coord)
    sky, stated, nest = _sky(args, file)
    cl, unit = _spectrum(args, temperature_key(stated.microkelvins()))
    if len(sky) > 1 and len(cl) == 1:
        fix = ", or add --no-pol to use temperature alone" if len(sky) == 3 else ""
        raise ValueError(
            f"no columns of EE and TE were recognised in {args.cl}: give a table whose heading "
            f"names them{fix}"
        )
    noise = None
    if args.noise is not None:
        if not args.noise >= 0:
            raise ValueError(f"--noise is a depth in uK arcmin, and cannot be {args.noise:g}")
        if unit is None:
            raise ValueError("--noise is in uK arcmin, so the map needs a unit: pass --map-unit")
        noise = (args.noise * units.arcmin.to(units.rad) / TEMPERATURES[unit]) ** 2
    own, beam_source = _channels.options_of_tables(file.hdus, file.numbers[:1], options, scalars=0)
    (options,) = own.values()
    check_doppler_factor(stated, options)
    frequency = options.frequency
    weight = options.weight if frequency is None else effective_doppler_weight(frequency)
    if beam_source:
        note(f"beam: {beam_source}")
    try:
        result = estimate_velocity(
            sky,
            cl,
            coord=frame,
            nest=nest,
            pol=len(sky) > 1,
            beam=options.beam,
            noise=noise,
            noise_variance=_variance(args, file, unit, nest),
            doppler_weight=weight,
            mask=_mask(args, frame, nest),
            **{name: getattr(args, name) for name in _SAME_NAME},
        )
    except UnitMismatch as error:
        flags = "--map-unit, --cl-unit or --cl-kind" if args.cl else "--map-unit"
        raise ValueError(
            f"{str(error).partition(':')[0]}: pass {flags} (the units are {', '.join(TEMPERATURES)}"
            "), or --mask if it has foregrounds; check any beam and --noise too"
        ) from None
    if args.plot:
        _kinds.save(_kinds.offscreen().estimate(result).figure, args.plot, args.overwrite)
    parts = {"aberration": result.aberration, "modulation": result.modulation}
    apart = [f"\n{name} alone: {_report(part)}" for name, part in parts.items() if part]
    return "\n".join([_report(result), *apart, _ADVICE])


def _sky(args: argparse.Namespace, file: MapFile | AlmFile) -> tuple[Any, UnitName, bool]:
    """The rows of I, QU or IQU (or their a_lm), their one unit, and whether they are NESTED."""
    if isinstance(file, AlmFile):
        count = len(file.fields) if args.pol is None else 1
        rows = file.sky()[:count]
        names, others = file.fields[:count], file.fields[count:]
        stated = [channel.unit_of(file.hdus, file.numbers[0], u, args.force) for u in file.units]
        stated = stated[:count]
        nest = False
    else:
        with prefix_errors(args.input):
            sky = file.main_sky()
        sky = sky if sky.pol else sky._replace(columns=sky.columns[:1])
        if not sky.pol and sky.columns[0].is_q_or_u:
            raise ValueError(f"{sky.columns[0].label} is not a temperature: give Q and U together")
        check_doubts(sky.columns)
        rows = sky.maps()
        nest = sky.columns[0].table.nest
        names = [c.label for c in sky.columns]
        stated = [c.unit for c in sky.columns]
        if sky.pol and stated[-2].text:  # U has been converted
            stated[-1] = stated[-2]
        others = [column.label for column in file.every_column if column not in sky.columns]
    unused = f", and not {', '.join(others)} (--field overrides)" if others else ""
    note(f"using {', '.join(names)}{unused}")
    ratios = ratios_to_first(names, stated)
    if set(ratios) != {1}:
        rows = rows * np.array(ratios)[:, None]
    return rows, next((unit for unit in stated if unit.text), stated[0]), nest


def _spectrum(args: argparse.Namespace, header_unit: str | None) -> tuple[Array, str | None]:
    """The spectra in the map's unit, and that unit."""
    if args.cl is None and (args.cl_kind or args.cl_unit):
        raise ValueError("--cl-kind and --cl-unit describe the file of --cl: give it, or drop them")
    cl, stated = spectrum_file.read(args.cl, args.cl_kind) if args.cl else (cmb_spectrum(), "uK")
    cl_unit = args.cl_unit or stated
    map_unit = args.map_unit or header_unit
    if cl_unit and map_unit:
        return cl * (TEMPERATURES[cl_unit] / TEMPERATURES[map_unit]) ** 2, map_unit
    unit = cl_unit or map_unit
    flag = "--cl-unit" if map_unit else "--map-unit"
    note(
        f"taking the map and the spectrum to share a unit{f', {unit}' if unit else ''}, since "
        f"their powers agree ({flag} overrides)"
    )
    return cl, unit


def _variance(
    args: argparse.Namespace, file: MapFile | AlmFile, unit: str | None, nest: bool
) -> Array | None:
    """The columns of --noise-variance, in the square of the map's unit."""
    if args.noise_variance is None:
        return None
    if not isinstance(file, MapFile):
        raise ValueError(f"--noise-variance needs a map, and {args.input} holds a_lm: use --noise")
    rows = []
    for column in file.chosen(args.noise_variance):
        power = column.role.power
        if column.role is UNKNOWN or column.role.is_map:
            power = 1 if column.unit.power == 1 else 2
        if not power or len(set(column.stokes)) > 1 or not column.holds_numbers:
            raise ValueError(f"{column.label} is not a variance: for hits N, store σ₀²/N")
        (values,) = np.ma.filled(SkyColumns([column], False).maps(), np.nan)
        size = column.unit.microkelvins(column.unit.power or 1)
        if unit and column.unit.text and size is None:
            raise ValueError(f"{column.label} is in {column.unit.text}: give it in K, mK or uK")
        scale = (size / TEMPERATURES[unit]) ** 2 if size and unit else 1
        with np.errstate(divide="ignore"):
            row = values.astype(np.float64) ** (2 / power) * scale
        nested = column.table.nest
        rows.append(row if nested == nest else healpy.reorder(row, n2r=nested, r2n=nest))
        source = temperature_key(size) or unit or "one unit"
        note(f"taking {column.label} as {_NOISE[power]}, from a map in {source}")
    return np.array(rows)


def _mask(args: argparse.Namespace, frame: Any, nest: bool) -> Array | None:
    if args.mask is None:
        return None
    options = FileOptions.checked(
        args.mask, field=args.mask_field, pol=False, force=args.force, nthreads=args.nthreads
    )
    file = _sky_file.read(options)
    if not isinstance(file, MapFile):
        raise ValueError(f"{args.mask} holds a_lm: --mask must be a map")
    mask_frame = cards.stated_frame(file.hdus, file.numbers[0])
    if mask_frame is None:
        note(f"the mask has no COORDSYS: taking it to be in {frame.name}, as the map is")
    elif not mask_frame.is_equivalent_frame(frame):
        raise ValueError(
            f"the mask is in {mask_frame.name} and the map in {frame.name}: rotate the mask"
        )
    with prefix_errors(args.mask):
        sky = file.main_sky()
    if len(file.every_column) > 1:
        note(
            f"the mask is {' times '.join(column.label for column in sky.columns)}, out of "
            f"{labels(file.every_column)} (--mask-field overrides)"
        )
    mask = np.ma.filled(sky.maps(), 0).prod(axis=0)
    nested = sky.columns[0].table.nest
    return mask if nested == nest else healpy.reorder(mask, n2r=nested, r2n=nest)


def _report(result: VelocityEstimate) -> str:
    axes = dict(zip("xyz", np.eye(3), strict=True)) | {"Solar apex": SOLAR_DIPOLE}
    parts = {name: result.along(axis) for name, axis in axes.items()}
    lines = [
        f"toward {name + ':':<11} {speed.value:8.0f} +/- {error.value:.0f} km/s"
        for name, (speed, error) in parts.items()
    ]
    (lon,), (lat,) = healpy.vec2ang(result.beta, lonlat=True)
    speed = math.hypot(*result.beta) * LIGHT_KM_S
    heading = f"{speed:.0f} km/s toward ({lon:.1f}, {lat:.1f}) deg in {result.frame.name}"
    return "\n".join([heading, *lines])
