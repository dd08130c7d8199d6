"""Whatever is given is used, or draws a warning or a refusal, with any options beside it."""

import re
import warnings
from types import SimpleNamespace

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.io import fits
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from map_object import MapObject
from reference import OBLIQUE, error, ragged_mask, white_alm
from survey_files import rows, save, stokes, table, units

import hpaberr
from hpaberr import boost_fits, boost_map, deboost_fits, deboost_map

APEX = SkyCoord(30, -40, unit="deg", frame="galactic")
BETA = 0.01
many = settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])


def window(fwhm, nside):
    l = np.arange(4 * nside)
    return 1 / (1 + (l * fwhm / 3) ** 2)


@st.composite
def skies(draw):
    """One map, and how it is laid out."""
    nside = draw(st.sampled_from([8, 32]))
    count = draw(st.sampled_from([1, 2, 3]))
    maps = hp.alm2map(white_alm(nside, 3, draw(st.integers(0, 9))), nside)[-count:]
    if draw(st.booleans()):
        maps[:, ::997] += 1e3 * maps.std()
    if draw(st.booleans()):
        maps[:, ~ragged_mask(nside, 3, 8)] = draw(st.sampled_from([np.nan, hp.UNSEEN]))
    nest = draw(st.booleans())
    maps = maps[:, hp.nest2ring(nside, np.arange(12 * nside**2))] if nest else maps
    layout = {"nest": nest, "pol": count == 1 or draw(st.booleans())}
    layout["nside_out"] = draw(st.sampled_from([None, nside // 2, 2 * nside]))
    return maps.astype(draw(st.sampled_from(["f4", "f8"]))), layout


@st.composite
def factors(draw):
    """The options that set the Doppler factor."""
    if draw(st.booleans()):
        return {"doppler_weight": draw(st.sampled_from([0, 1, 2.5]))}
    spectrum = draw(st.sampled_from(["cmb", "dust", "synchrotron"]))
    return {"frequency": draw(st.sampled_from([70, 143, 353])) * u.GHz, "spectrum": spectrum}


def beams(nside):
    widths = st.sampled_from([2, 3]).map(lambda pixels: pixels * hp.nside2resol(nside))
    tables = widths.map(lambda w: np.c_[np.arange(4 * nside), window(w, nside)])
    return (
        st.none()
        | widths.map(lambda w: w * u.rad)
        | widths.map(lambda w: window(w, nside))
        | tables
    )


def assert_same(got, want):
    assert np.shape(got) == np.shape(want)
    assert got.dtype.itemsize == want.dtype.itemsize
    np.testing.assert_array_equal(got, want)


@pytest.mark.slow
@many
@given(skies(), factors(), st.sampled_from([boost_map, deboost_map]), st.data())
def test_a_stack_gives_what_its_maps_give(sky, factor, boost, data):
    maps, layout = sky
    stack = [maps, maps[:, ::-1] if not layout["nest"] else maps, maps, maps, maps]
    own = [factor | {"beam": data.draw(beams(hp.get_nside(maps[0])))} for _ in stack]
    if "frequency" in factor:
        own = [one | {"frequency": one["frequency"] * (1 + n / 9)} for n, one in enumerate(own)]
        factor = factor | {"frequency": u.Quantity([one["frequency"] for one in own])}
    got = boost(stack, APEX, BETA, beam=[one["beam"] for one in own], **layout, **factor)
    for result, one, options in zip(got, stack, own, strict=True):
        assert_same(result, boost(one, APEX, BETA, **layout, **options))


@many
@given(skies(), factors(), st.booleans(), st.data())
def test_the_file_and_the_command_give_what_the_arrays_give(cli, sky, factor, inverse, data):
    maps, layout = sky
    nside = hp.get_nside(maps[0])
    beam = data.draw(beams(nside))
    names = list(stokes("", range(3)))[-len(maps) :] if len(maps) > 1 else ["I_STOKES"]
    names = names if layout["pol"] else ["A", "B", "C"][: len(maps)]
    cards = {"NSIDE": nside, "ORDERING": "NESTED" if layout["nest"] else "RING"}
    save(
        table(dict(zip(names, maps, strict=True)), **cards, **units(*"K" * len(maps))),
        overwrite=True,
    )
    want = (deboost_map if inverse else boost_map)(maps, APEX, BETA, beam=beam, **layout, **factor)

    options = layout | factor | {"nest": None, "beam": beam, "overwrite": True}
    (deboost_fits if inverse else boost_fits)("in.fits", "out.fits", APEX, BETA, **options)
    assert_same(rows(names), want)

    flags = [f"--{key.replace('_', '-')}={value}" for key, value in factor.items()]
    flags += [f"--nside-out={layout['nside_out']}"] * bool(layout["nside_out"])
    flags += ["--no-pol"] * (not layout["pol"])
    if isinstance(beam, u.Quantity):
        flags += [f"--fwhm={beam}"]
    elif beam is not None:
        np.savetxt("beam.txt", beam)
        flags += ["--beam=beam.txt"]
    verb = "deboost" if inverse else "boost"
    cli(f"{verb} in.fits out.fits --overwrite --beta {BETA} --direction 30 -40", *flags)
    known = np.abs(want) < 1e29
    assert error(rows(names)[known], want[known]) < 1e-6  # the flags' degrees are rounded


def outcome(call, *arguments, **options):
    """The result or the refusal, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = np.asarray(call(*arguments, **options))
        except ValueError as refusal:
            result = str(refusal)
    return result, [str(one.message) for one in caught]


@many
@given(skies(), factors(), st.sampled_from(["mK", "MJy / sr", "mag"]), st.data())
def test_a_map_object_gives_what_its_values_give(sky, factor, unit, data):
    maps, layout = sky
    frame = data.draw(st.sampled_from(["galactic", "icrs"]))
    knows = {
        "mhealpy": {"scheme": "NESTED" if layout["nest"] else "RING", "coordsys": frame},
        "gammapy": {"geom": SimpleNamespace(nest=layout["nest"], frame=frame)},
        "xarray": {"attrs": {"units": unit}},
    }[data.draw(st.sampled_from(["mhealpy", "gammapy", "xarray"]))]
    knows |= {} if "attrs" in knows else {"unit": u.Unit(unit)}
    options = layout | {"coord": frame} | (factor if data.draw(st.booleans()) else {})
    got = outcome(boost_map, [MapObject(data=row, **knows) for row in maps], APEX, BETA, **options)
    np.testing.assert_equal(got, outcome(boost_map, maps * u.Unit(unit), APEX, BETA, **options))


CHANGES = {
    "beta": 0.02,
    "coord": "C",
    "nest": None,
    "pol": None,
    "lmax": 12,
    "iter": 7,
    "nside_out": 128,
    "doppler_weight": 3,
    "frequency": 100 * u.GHz,
    "spectrum": "free-free",
    "beam": 0.01,
    "method": "rotate",
    "tol": 1e-2,
    "nthreads": 1,
    "progress": False,
}
#: These are true, and have nothing to change.
NEEDLESS = {"nthreads", "progress"}


def is_needless(name, count, spectrum):
    """One row has no polarisation, and a power law is the same at every frequency."""
    others = {"pol": count == 1, "frequency": spectrum == "synchrotron"}
    return name in NEEDLESS or others.get(name, False)


def assert_not_passed_over(name, before, after, count, spectrum=None):
    (old, said), (new, says) = before, after
    is_same = np.shape(old) == np.shape(new) and np.array_equal(old, new, not isinstance(new, str))
    assert (is_same and said == says) == is_needless(name, count, spectrum), name
    is_refused = isinstance(old, str) or isinstance(new, str)
    if any(re.match(rf"{name}=\S* was ignored", words) for words in says) and not is_refused:
        assert is_same, f"{name} is said to be ignored, and yet changes the result"


@settings(max_examples=12)
@given(skies(), factors(), st.sampled_from(["auto", "rings", "pixel", "direct"]), st.data())
def test_every_argument_of_a_map_counts(sky, factor, method, data):
    maps, layout = sky
    options = layout | factor | {"velocity": APEX, "beta": BETA, "method": method}
    options["beam"] = data.draw(beams(hp.get_nside(maps[0])))
    before = outcome(boost_map, maps, **options)
    for name, value in CHANGES.items():
        changed = options | {name: not options[name] if value is None else value}
        after = outcome(boost_map, maps, **changed)
        assert_not_passed_over(name, before, after, len(maps), factor.get("spectrum"))


@pytest.mark.parametrize("kind", ["sky", "counts", "temperature", "label", "as_mask", "alm"])
def test_every_argument_of_a_file_counts(cli, kind):
    values = 50 + hp.alm2map(white_alm(8)[0], 8)
    values[5] = 7
    options = {"velocity": APEX, "beta": 0.2, "roles": {"T": "I" if kind == "sky" else kind}}
    if kind == "alm":
        hp.write_alm("in.fits", white_alm(8)[0])
    else:
        save(table({"T": values}, **units("K")))
    if kind in ("as_mask", "alm"):
        options |= {"roles": None, "as_mask": kind == "as_mask", "coord": "G"}

    def boosted(**options):
        boost_fits("in.fits", "out.fits", overwrite=True, **options)
        return fits.getdata("out.fits").tolist()

    before = outcome(boosted, **options)
    changes = CHANGES | {"nest": True, "pol": False, "beta": 0.3, "nside_out": 16, "lmax_out": 5}
    changes |= {"dipole": True} | ({} if kind in ("label", "as_mask") else {"missing": 7})
    for name, value in changes.items():
        assert_not_passed_over(name, before, outcome(boosted, **options | {name: value}), 1)


def test_a_frame_is_needless_with_a_plain_vector():
    sky = hpaberr.sample_sky(8)
    assert_same(boost_map(sky, 0.1 * OBLIQUE, coord="E"), boost_map(sky, 0.1 * OBLIQUE))
