"""Boost the a_lm of a file."""

import dataclasses

import healpy

from .._inputs.beams import one_for_each
from .._inputs.doppler import check_doppler_factor
from .._inputs.unit_names import ratios_to_first
from .._io import channel
from .._io.alm_file import AlmFile
from .._kinematic import KinematicSky
from .._lorentz.motion import Motion
from .._messages import Option
from ..alm import boost_with_options
from . import _dipole
from ._options import FileOptions
from ._report import Report, summary


def boost_alm_file(options: FileOptions, file: AlmFile, motion: Motion) -> Report:
    """Change the file in memory."""
    for name in options.changed("lmax", "iter", "nside_out") + ["as_mask"] * options.as_mask:
        raise ValueError(
            f"{Option(name)} is for maps, and {options.source} holds a_lm, which take "
            f"{Option('lmax_out')}"
        )
    units = [channel.unit_of(file.hdus, file.numbers[0], u, options.force) for u in file.units]
    for unit in units:
        check_doppler_factor(unit, options)
    pol = options.is_polarised and len(file.fields) > 1
    temperatures = range(len(file.fields) - 2 if pol else len(file.fields))
    _dipole.check([(units[row], file.fields[row]) for row in temperatures], options)

    alm = file.sky()
    beams = [options.beam] if pol else one_for_each(options.beam, len(temperatures))
    dipoles = []
    for row in temperatures:
        sky = KinematicSky(motion, dataclasses.replace(options, beam=beams[row]))
        if monopole := _dipole.in_alm(alm[row], units[row], file.fields[row], sky, options):
            dipoles.append((row, sky, monopole))
            alm[row] -= sky.alm(file.lmax, monopole) if options.inverse else 0
    b_to_e = ratios_to_first(file.fields[-2:], units[-2:])[1] if pol else 1  # a boost mixes them

    alm[-1] *= b_to_e
    alm = boost_with_options(alm, motion, options, inverse=options.inverse)
    for row, sky, monopole in () if options.inverse else dipoles:
        alm[row] += sky.alm(healpy.Alm.getlmax(alm.shape[1]), monopole)
    alm[-1] /= b_to_e
    file.replace(alm)

    report = Report(summary=summary(", ".join(file.fields), pol), has_sky=True)
    kind = ", ".join("TEB"[-len(file.fields) :]) if pol else "scalar"
    dipole = _dipole.action(options.inverse) if dipoles else ""
    report.add(file.fields, f"boosted as {kind}{dipole}")
    return report
