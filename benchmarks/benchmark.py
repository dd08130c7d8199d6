"""Time hpaberr beside its peers in one run, and print the tables of the manual.

The errors are relative rms errors against the real-space boost in tests/reference.py.
"""

import argparse
import functools
import importlib.util
import itertools
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import ducc0
import healpy as hp
import numpy as np
from astropy import units as u
from astropy.io import fits
from astropy.modeling.models import BlackBody
from astropy.table import Table
from scipy.special import jv

import hpaberr
from hpaberr import boost_alm, boost_map

TESTS = Path(__file__).resolve().parents[1] / "tests"
sys.path.insert(0, str(TESTS))
import reference  # noqa: E402
import skies  # noqa: E402
from reference import OBLIQUE, error, white_alm  # noqa: E402

SOLAR = hpaberr.SOLAR_DIPOLE.beta * OBLIQUE
RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def race(*calls: Any, rounds: int = 3, burst: float = 0.0) -> list[float]:
    """The best time of each call. They take turns, so that each meets the same machine.

    A turn is two runs or more, and lasts the burst: a run just after another call's is slowed by
    the memory that one gave back.
    """
    times: list[list[float]] = [[] for _ in calls]
    for _, which in np.ndindex(rounds, len(calls)):
        turn: list[float] = []
        while len(turn) < 2 or sum(turn) < burst:
            start = time.perf_counter()
            calls[which]()
            turn.append(time.perf_counter() - start)
        times[which] += turn
    return [min(runs) for runs in times]


def line(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    line(*cells)
    line(*["---"] * len(cells))


def row(work: str, ours: tuple[float, float], peer: str, theirs: tuple[float, float]) -> None:
    """Each of ours and theirs is a time and an error."""
    ratio = ours[0] / theirs[0]
    gain = f"{1 / ratio:.1f}" if ratio > 0.01 else f"{round(1 / ratio, -1):.0f}"
    verdict = f"{gain} times faster" if ratio < 0.9 else f"{ratio:.2f} times the time"
    ours_text, theirs_text = (
        f"{seconds:.3g} s, {miss:.0e}".removesuffix(", nan") for seconds, miss in (ours, theirs)
    )
    line(work, ours_text, peer, theirs_text, verdict)


def healpys_rotations(alm: np.ndarray) -> np.ndarray:
    rotated = alm[0].copy()
    hp.rotate_alm(rotated, -0.9, -0.8, 0)
    hp.rotate_alm(rotated, 0, 0.8, 0.9)
    return rotated


def duccs_rotations(alm: np.ndarray, threads: int) -> np.ndarray:
    lmax = hp.Alm.getlmax(alm.shape[1])
    rotated = ducc0.sht.rotate_alm(alm[0], lmax, -0.9, -0.8, 0, nthreads=threads)
    return ducc0.sht.rotate_alm(rotated, lmax, 0, 0.8, 0.9, nthreads=threads)


def alm_rows(nside: int, threads: int, slow: bool) -> None:
    lmax = 3 * nside - 1
    teb = white_alm(lmax, 3)
    t, single = teb[:1], teb[:1].astype(np.complex64)
    seen = np.array(hp.pix2vec(nside, np.arange(12 * nside**2)))
    rest, doppler = reference.source(seen, SOLAR)
    places = np.column_stack(reference.angles(rest))

    def peer() -> np.ndarray:
        return ducc0.sht.synthesis_general(
            alm=t, spin=0, lmax=lmax, loc=places, epsilon=1e-10, nthreads=threads
        )

    ours = [lambda alm=alm: boost_alm(alm, SOLAR, nthreads=threads) for alm in (t, teb, single)]
    *times, peer_time = race(*ours, peer, rounds=5, burst=nside / 1024)
    want = reference.boosted_alm(teb, SOLAR, lmax)
    errors = [error(got := call(), want[: len(got)]) for call in ours]
    plain, polarised, short = zip(times, errors, strict=True)
    peer_error = error(peer() * doppler, reference.boosted_map(t, SOLAR, nside))
    row(f"`boost_alm`, lmax {lmax}, T", plain, "`synthesis_general`", (peer_time, peer_error))
    if slow:
        start = time.perf_counter()
        back = duccs_rotations(t, threads)
        row("the same", plain, "two ducc0 rotations", (time.perf_counter() - start, error(back, t)))
    row("the same, TEB", polarised, "our T", plain)
    row("the same, complex64", short, "our complex128", plain)


def cmb(nside: int, rows: int = 1, fwhm: float = 5, band: int = 3) -> tuple[np.ndarray, np.ndarray]:
    """The a_lm and the maps of a CMB sky, with a beam in arcminutes."""
    cl = hpaberr.cmb_spectrum()[: 4 if rows > 1 else 1]
    alm = reference.cmb_alm(cl, min(nside, 2048), fwhm, band)
    return alm, synthesis(alm, nside, 0)


def synthesis(alm: np.ndarray, nside: int, threads: int) -> np.ndarray:
    grid = ducc0.healpix.Healpix_Base(nside, "RING").sht_info()
    grid |= {"lmax": hp.Alm.getlmax(alm.shape[1]), "nthreads": threads}
    fields = [(alm[:1], 0), (alm[1:], 2)][: 1 + (len(alm) > 1)]
    return np.vstack([ducc0.sht.synthesis(alm=part, spin=spin, **grid) for part, spin in fields])


def map_error(maps: np.ndarray, alm: np.ndarray, velocity: np.ndarray = SOLAR) -> float:
    """From every 97th pixel that has a value."""
    pixels = np.arange(0, maps.shape[1], 97)
    pixels = pixels[~np.isnan(maps[0, pixels])]
    places = hp.pix2ang(hp.npix2nside(maps.shape[1]), pixels)
    return error(maps[:, pixels], reference.boosted_at(alm, velocity, *places))


def beamed_galaxy(nside: int, fwhm: float) -> np.ndarray:
    """A positive Galaxy with sources and a median of 30, through a beam of so many pixels."""
    galaxy = skies.model_galaxy(nside, 3 * nside - 1, round(20000 * (nside / 1024) ** 2))
    grid = ducc0.healpix.Healpix_Base(nside, "RING").sht_info()
    grid |= {"lmax": 5 * nside, "spin": 0, "nthreads": 0}  # a lower cut would ring
    alm = ducc0.sht.adjoint_synthesis(map=galaxy[None], **grid)[0]
    alm = hp.almxfl(alm, hp.gauss_beam(fwhm * hp.nside2resol(nside), 5 * nside))
    galaxy = ducc0.sht.synthesis(alm=alm[None], **grid)
    return 30 * galaxy / np.median(galaxy)


def observed_sky(nside: int) -> tuple[np.ndarray, np.ndarray, u.Quantity]:
    """The Galaxy alone; the same with the CMB and 20 μK of noise; and their beam."""
    beam = 2.1 * hp.nside2resol(nside, arcmin=True)
    galaxy = beamed_galaxy(nside, 2.1)
    noise = np.random.default_rng(0).normal(0, 20, galaxy.shape)
    return galaxy, galaxy + cmb(nside, fwhm=beam)[1] + noise, beam * u.arcmin


def observed_table(nside: int, threads: int, slow: bool) -> None:
    """A real sky, over the time of the plain ring route."""
    galaxy, sky, beam = observed_sky(nside)
    masked = np.where(reference.ragged_mask(nside, 1500), sky, np.nan)
    clipped = np.maximum(galaxy, np.quantile(galaxy, 0.02))
    boost = functools.partial(boost_map, velocity=SOLAR, nthreads=threads)
    cases = {
        "a positive Galaxy with sources": lambda: boost(galaxy),
        "the same, clipped from below in 2% of its pixels": lambda: boost(clipped),
        "the CMB, the Galaxy and noise": lambda: boost(sky),
        "the same with `beam`": lambda: boost(sky, beam=beam),
        "the same with `beam`, under the mask": lambda: boost(masked, beam=beam),
    }
    *times, rings = race(*cases.values(), lambda: boost(sky, method="rings"), rounds=5)
    heading(f"`boost_map` at nside {nside}, on", 'Time over that of `method="rings"`')
    for name, seconds in zip(cases, times, strict=True):
        line(name, f"{seconds / rings:.2f}")
    if slow:
        _, large, narrow = observed_sky(2 * nside)
        small, big = race(lambda: boost(sky, beam=beam), lambda: boost(large, beam=narrow))
        print(
            f"\nWith `beam`, a pixel costs {big / small / 4:.2f} times as much at twice the nside."
        )


def map_rows(nside: int, threads: int) -> list[tuple[str, str]]:
    """The default beside its peers. Return the rows of the table of other calls."""
    alm, sky = cmb(nside)
    rng = np.random.default_rng(0)
    hot = sky.copy()
    count = round(20000 * (nside / 1024) ** 2)
    hot[0, rng.integers(0, sky.size, count)] += 100 * sky.std()
    _, observed, beam = observed_sky(nside)
    masked = np.where(reference.ragged_mask(nside, 1500), sky, np.nan)
    fast = 0.9 * OBLIQUE
    dust = {"frequency": 353 * u.GHz, "spectrum": lambda nu: nu**1.6 * BlackBody(19.6 * u.K)(nu)}
    cases = {
        "the default": (sky, SOLAR, {}),
        "NESTED": (hp.reorder(sky, r2n=True), SOLAR, {"nest": True}),
        "β = 0.9": (sky, fast, {}),
        f"`nside_out={nside // 8}`": (sky, SOLAR, {"nside_out": max(nside // 8, 1)}),
        "0.5 counts a pixel": (1.0 * rng.poisson(0.5, sky.shape), SOLAR, {"doppler_weight": 2}),
        "a ragged mask and 1500 holes": (masked, SOLAR, {}),
        "3 counts a pixel": (1.0 * rng.poisson(3, sky.shape), SOLAR, {"doppler_weight": 2}),
        f"{count} hot pixels": (hot, SOLAR, {}),
        "the same at β = 0.9": (hot, fast, {}),
        "a function for dust as `spectrum`": (sky, SOLAR, dust),
        '`method="pixel"`': (sky, SOLAR, {"method": "pixel"}),
        '`method="area"`': (sky, SOLAR, {"method": "area"}),
        '`method="direct"`': (sky, SOLAR, {"method": "direct"}),
    }
    calls = [
        functools.partial(boost_map, maps, velocity, nthreads=threads, **options)
        for maps, velocity, options in cases.values()
    ]
    *times, with_beam, peer_time = race(
        *calls,
        lambda: boost_map(observed, SOLAR, beam=beam, nthreads=threads),
        lambda: synthesis(alm, nside, threads),
    )
    peers = {"one ducc0 synthesis": (peer_time, math.nan)}
    if importlib.util.find_spec("pixell"):
        peers["pixell's `boost_map`"] = pixell_boost(alm, sky.size, threads)
    for name, peer in peers.items():
        row(f"`boost_map`, nside {nside}", (times[0], map_error(calls[0](), alm)), name, peer)
    for name, (seconds, _) in peers.items():
        row(
            "the same, an observed map with `beam`",
            (with_beam, math.nan),
            name,
            (seconds, math.nan),
        )
    others = [
        (name, f"{seconds / times[0]:.2f}") for name, seconds in zip(cases, times, strict=True)
    ]

    bands = [30, 100, 353] * u.GHz
    stack = np.repeat(sky, 3, axis=0)
    together, looped = race(
        lambda: boost_map(stack, SOLAR, frequency=bands, pol=False, nthreads=threads),
        lambda: [boost_map(sky, SOLAR, frequency=band, nthreads=threads) for band in bands],
    )
    small = cmb(64)[1]
    (small_time,) = race(lambda: boost_map(small, SOLAR, nthreads=threads), burst=0.3)
    return [
        *others[1:],
        ("nside 64, for each pixel", f"{small_time / times[0] * sky.size / small.size:.2f}"),
        ("three frequencies in one call, relative to three calls", f"{together / looped:.2f}"),
    ]


def beside_synthesis(nside: int, rows: int, threads: int, lmax: int | None = None) -> None:
    alm, sky = cmb(nside, rows, band=3 if lmax is None else 2)

    def ours() -> np.ndarray:
        return boost_map(sky, SOLAR, lmax=lmax, nthreads=threads)

    seconds, peer_time = race(ours, lambda: synthesis(alm, nside, threads), rounds=1)
    name = f"`boost_map`, nside {nside}, {'IQU'[:rows]}" + (f", `lmax={lmax}`" if lmax else "")
    row(
        name,
        (seconds, map_error(ours(), alm)),
        "one ducc0 synthesis of that map",
        (peer_time, math.nan),
    )


def pixell_boost(alm: np.ndarray, npix: int, threads: int) -> tuple[float, float]:
    """Its time, and its error away from the poles. The error in the polar rows is printed."""
    from pixell import aberration, curvedsky, enmap

    rings = round(math.sqrt(npix / 2))
    shape, wcs = enmap.fullsky_geometry(shape=(rings, 2 * rings), variant="fejer1")
    sky = curvedsky.alm2map(alm[0], enmap.zeros(shape, wcs), spin=0)
    apex = np.radians(np.ravel(hp.vec2ang(OBLIQUE, lonlat=True)))

    def peer() -> np.ndarray:
        return aberration.boost_map(
            sky, apex, np.linalg.norm(SOLAR), modulation="T2T", spin=[0], nthread=threads
        )

    dec, ra = np.array(sky.posmap()).reshape(2, -1)[:, ::97]
    got, want = np.ravel(peer())[::97], reference.boosted_at(alm, SOLAR, np.pi / 2 - dec, ra)[0]
    polar = np.abs(dec) > np.radians(89)
    print(f"pixell within 1° of a pole: {error(got[polar], want[polar]):.0e}", file=sys.stderr)
    return race(peer, rounds=1)[0], error(got[~polar], want[~polar])


def rectangular_row(nside: int, threads: int) -> None:
    """The recipe of docs/equivalents.md, on a grid that holds the whole of a CMB sky."""
    from pixell import aberration, curvedsky, enmap

    alm = reference.cmb_alm(hpaberr.cmb_spectrum()[0], nside, 5, 2)
    lmax, rings = hpaberr.boosted_lmax(2 * nside - 1, SOLAR), round(2.5 * nside)
    grid = enmap.fullsky_geometry(shape=(rings, 2 * rings), variant="fejer1")
    sky = curvedsky.alm2map(alm[0], enmap.zeros(*grid), spin=0)
    apex, speed = np.radians(np.ravel(hp.vec2ang(OBLIQUE, lonlat=True))), np.linalg.norm(SOLAR)

    def ours() -> np.ndarray:
        rest = curvedsky.map2alm(sky, lmax=lmax, spin=0, nthread=threads)
        seen = boost_alm(rest, SOLAR, nthreads=threads)
        return curvedsky.alm2map(seen, enmap.zeros(*grid), spin=0, nthread=threads)

    def peer() -> np.ndarray:
        return aberration.boost_map(sky, apex, speed, modulation="T2T", spin=[0], nthread=threads)

    dec, ra = np.array(sky.posmap()).reshape(2, -1)[:, ::97]
    want = reference.boosted_at(alm, SOLAR, np.pi / 2 - dec, ra)[0]
    errors = [error(np.ravel(call())[::97], want) for call in (ours, peer)]
    mine, theirs = zip(race(ours, peer, rounds=2), errors, strict=True)
    row(f"a {rings} × {2 * rings} pixell map by `boost_alm`", mine, "pixell's `boost_map`", theirs)


def error_table(nside: int) -> None:
    """The table of docs/accuracy.md. Each cell is for T, and then for Q and U."""
    heading(f"CMB at nside {nside}", "Default", '`"direct"`', f"`lmax={2 * nside}`", '`"pixel"`')
    cases = {
        "`healpy.synfast`'s default: no beam, l < 3 nside": (0, 3),
        "a beam of 1.5 pixels": (1.5, 3),
        "a beam of 3 pixels": (3, 3),
        "no beam, l < 2 nside": (0, 2),
    }
    for name, (pixels, band) in cases.items():
        alm, sky = cmb(nside, 3, pixels * hp.nside2resol(nside, arcmin=True), band)
        want, cells = reference.boosted_map(alm, SOLAR, nside), []
        for options in ({}, {"method": "direct"}, {"lmax": 2 * nside}, {"method": "pixel"}):
            got = boost_map(sky, SOLAR, **options)
            cells.append(f"{error(got[0], want[0]):.1e}, {error(got[1:], want[1:]):.1e}")
        line(name, *cells)


def survey_table(nside: int) -> None:
    """The second table of docs/accuracy.md. The shift in pixels is the Sun's at nside 2048."""
    heading("The Galaxy with sources", "Default", '`"rings"`', '`"pixel"`', "Default, worst sky")
    velocity = SOLAR * 2048 / nside
    for fwhm, masked in itertools.product((3, 2), (False, True)):
        misses = []
        for seed in range(5):
            sky, want = skies.observed("galaxy", nside, fwhm, velocity, masked=masked, seed=seed)
            results = (boost_map(sky, velocity, method=m) for m in ("auto", "rings", "pixel"))
            misses.append([np.abs(skies.misses(got, want)) for got in results])
        cells = [*np.median(misses, axis=0), np.max(misses, axis=0)[0]]
        name = f"a beam of {fwhm} pixels" + ", under a mask" * masked
        line(name, *(f"{rms:.1e}, {power:.1e}" for rms, power in cells))


def real_sky_table(folder: Path) -> None:
    """The third table of docs/accuracy.md, from the real maps that the tests use."""
    methods = ("auto", "rings", "pixel")
    heading("Sky", "Default", '`"rings"`', '`"pixel"`')
    for name, stem in (("Dust at 353 GHz", "dust"), ("Free-free at 30 GHz", "freefree")):
        whole = hp.read_map(next(folder.glob(f"pysm_{stem}_*.fits"))).astype(float)
        for beta in (0.08, 0.8):
            sky, want = reference.averaged_pair(whole, beta * OBLIQUE, 32)
            results = [boost_map(sky, beta * OBLIQUE, method=method) for method in methods]
            cells = [
                f"{np.median(np.abs(got / want - 1)):.1e} ({np.mean(got < 0):.0%})"
                for got in results
            ]
            line(f"{name}, β = {beta}", *cells)

    # At the Solar β, nside 2048 has this shift in pixels, and a 5′ beam is this wide.
    keep = hp.read_map(next(folder.glob("wmap*analysis_mask*.fits")))
    keep = hp.ud_grade(keep, 256) > 0
    velocity = 8 * SOLAR
    alm = reference.cmb_alm(hpaberr.cmb_spectrum()[0], 256, 5, like=2048)
    sky = hp.alm2map(alm[0], 256)
    want = reference.boosted_map(alm, velocity, 256)[0]
    for name, mask in (("A smooth CMB sky", True), ("The same under WMAP's mask", keep)):
        results = [boost_map(np.where(mask, sky, np.nan), velocity, method=m) for m in methods]
        line(name, *(f"{error(got[~np.isnan(got)], want[~np.isnan(got)]):.1e}" for got in results))


def kernel_row(threads: int) -> None:
    def ours() -> Any:
        return hpaberr.Kernel(0.01, 3000, mmax=0, nthreads=threads).matrix(0)

    def peer() -> np.ndarray:
        return jv(np.arange(-100, 101)[:, None], 0.01 * (np.arange(3001) + 0.5))

    table = np.loadtxt(TESTS / "data" / "kernel_values.csv", delimiter=",", skiprows=1)
    chosen = (table[:, 1:6] == [3000, 0, 0.01, 0, 1]).all(axis=1) & (table[:, 0] <= 3000)
    l, want = table[chosen, 0].astype(int), table[chosen, 6]
    errors = error(ours()[:, [3000]].toarray()[l, 0], want), error(peer()[l - 2900, 3000], want)
    mine, theirs = zip(race(ours, peer), errors, strict=True)
    row("`Kernel(0.01, 3000, mmax=0).matrix(0)`", mine, "`scipy.special.jv`", theirs)


def points_row(count: int) -> None:
    rng = np.random.default_rng(0)
    angles = np.arccos(rng.uniform(-1, 1, count)), rng.uniform(0, 2 * np.pi, count)
    rotator = hp.Rotator(coord="GC")
    mine, theirs = race(lambda: hpaberr.aberrate(angles, SOLAR), lambda: rotator(*angles))
    work = f"`aberrate`, θ and φ of {count} points"
    row(work, (mine, math.nan), "`healpy.Rotator`", (theirs, math.nan))


def rotate_row(lmax: int, threads: int) -> None:
    alm = white_alm(lmax)

    def ours() -> np.ndarray:
        return boost_alm(alm, SOLAR, method="rotate", nthreads=threads)

    errors = (
        error(ours(), reference.boosted_alm(alm, SOLAR, lmax)),
        error(healpys_rotations(alm), alm),
    )
    mine, theirs = zip(race(ours, lambda: healpys_rotations(alm), rounds=4), errors, strict=True)
    row(f'`method="rotate"`, lmax {lmax}', mine, "its two healpy rotations", theirs)


def auto_figure(nside: int, threads: int) -> None:
    """The time of `boost_alm`'s "auto" over that of the best route, across sizes and speeds."""
    sizes = [size for size in (16, 64, 256, 1024) if size <= nside]
    cases = [(n, OBLIQUE) for n in sizes] + [(n, np.eye(3)[2]) for n in sizes[1::2]]
    ratios = []
    for (lmax, axis), beta in itertools.product(cases, (1.23e-3, 0.03, 0.3, 0.9)):
        # healpy's rotations take ten times as long as another route, at the larger sizes.
        methods = ["auto", "remap", "direct"] + ["rotate"] * (lmax <= 256 or axis is not OBLIQUE)
        boost = functools.partial(boost_alm, white_alm(lmax), beta * axis, nthreads=threads)
        calls = [functools.partial(boost, method=method) for method in methods]
        auto, *times = race(*calls, rounds=2, burst=nside / 8192)
        ratios.append(auto / min(times))
    print(f'\n"auto" over the best route: median {np.median(ratios):.2f}, most {max(ratios):.2f}')


def save_planck_file(folder: str, nside: int) -> None:
    """A file like one of Planck's frequencies, and its I, Q and U alone."""
    rng = np.random.default_rng(0)
    sky = hp.reorder(cmb(nside, 3)[1], r2n=True).astype(np.float32)
    sky += 20 * rng.standard_normal(sky.shape, np.float32)
    sky[0] += 1e6 * hpaberr.kinematic_map(nside, frequency=143 * u.GHz, nest=True)  # as in PR4
    np.save(f"{folder}/sky.npy", sky)
    columns = {f"{key}_STOKES": values for key, values in zip("IQU", sky, strict=True)}
    columns["HITS"] = rng.integers(1, 999, sky.shape[1], np.int32)
    for key in ("II", "IQ", "IU", "QQ", "QU", "UU"):
        columns[f"{key}_COV"] = rng.random(sky.shape[1], np.float32)
    table = fits.table_to_hdu(Table(columns, copy=False))
    table.header.update(PIXTYPE="HEALPIX", ORDERING="NESTED", NSIDE=nside, COORDSYS="G")
    table.header.update(TUNIT1="uK_CMB", TUNIT2="uK_CMB", TUNIT3="uK_CMB")
    table.writeto(f"{folder}/in.fits")
    np.savetxt(
        f"{folder}/beam.txt", list(enumerate(hp.gauss_beam(np.radians(7.3 / 60), 2 * nside)))
    )


def file_figure(nside: int, threads: int) -> None:
    """The whole command, from its start to a file on disk, beside the boost of I, Q and U."""
    with tempfile.TemporaryDirectory() as folder:
        with ProcessPoolExecutor(1) as aside:
            aside.submit(save_planck_file, folder, nside).result()
        size = os.path.getsize(f"{folder}/in.fits")
        lines = ["boost", "deboost --frequency 143 --beam beam.txt"]

        def command(line: str) -> int:
            """Run it, and return its peak memory."""
            words = f"-m hpaberr {line} in.fits out.fits --overwrite --nthreads {threads}".split()
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            with subprocess.Popen([sys.executable, *words], cwd=folder, **quiet) as child:
                _, status, usage = os.wait4(child.pid, 0)
            assert status == 0
            return usage.ru_maxrss * RSS_UNIT

        # Before this process is large, since a child starts with its parent's peak.
        peaks = [command(line) for line in lines]
        sky = np.load(f"{folder}/sky.npy")
        *times, peer = race(
            lambda: command(lines[0]),
            lambda: command(lines[1]),
            lambda: boost_map(sky, nest=True, nthreads=threads),
        )
    for line, seconds, peak in zip(lines, times, peaks, strict=True):
        print(
            f"\n`hpaberr {line}` of {size / 1e9:.1f} GB: {seconds:.3g} s, {seconds / peer:.2f} "
            f"times the boost of I, Q and U in memory, with {peak / size:.2f} times the file's size"
        )


def save_sky(path: str, nside: int, kind: str) -> None:
    sky = cmb(nside, 3 if kind == "IQU" else 1)[1]
    if "Galaxy" in kind:
        sky = beamed_galaxy(nside, 2.1)
    if "counts" in kind:
        sky = 1.0 * np.random.default_rng(0).poisson(3, sky.shape)
    if "hot" in kind:
        sky[0, ::629] += 100 * sky.std()
    np.save(path, hp.reorder(sky, r2n=True) if "NESTED" in kind else sky)


def measure(kind: str, size: int, threads: int) -> None:
    """One call in this fresh process: its peak memory beyond the input."""
    boost_map(np.ones((3, 12 * 32**2)), SOLAR, method="rings")  # loading is no part of the work
    options = {"nest": True} if "NESTED" in kind else {"beam": 0.0015} if "beam" in kind else {}
    if kind in ("T", "TEB"):
        shape = len(kind), 2 * hp.Alm.getsize(size)
        boost, data = boost_alm, np.random.default_rng(0).standard_normal(shape).view(complex)
        data[:, : size + 1].imag = 0
    else:
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as aside:
            aside.submit(save_sky, f"{folder}/sky.npy", size, kind).result()
            boost, data = boost_map, np.load(f"{folder}/sky.npy")
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    boost(data, 0.9 * OBLIQUE if "β" in kind else SOLAR, nthreads=threads, **options)
    extra = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * RSS_UNIT
    name = f"`{boost.__name__}`, {kind}, {'lmax' if boost is boost_alm else 'nside'} {size}"
    line(name, f"{data.nbytes / 1e6:.0f} MB", f"{extra / data.nbytes:.2f}")


def scale_table(nside: int, threads: int) -> None:
    heading("Work", "Input", "Peak memory beyond the input, over its size")
    cases = [("T", round(f * nside) - 1) for f in (3.8, 12)] + [("TEB", 3 * nside - 1)]
    kinds = ["I, NESTED", "I, β = 0.9", "I, hot pixels", "I, 3 counts a pixel", "I, Galaxy"]
    kinds += ["I, beam", "IQU"]
    cases += [("I", round(f * nside)) for f in (1, 2, 4)]
    for kind, size in [
        *cases,
        *((kind, nside) for kind in kinds),
    ]:
        options = ["--measure", kind, str(size), "--threads", str(threads)]
        subprocess.run([sys.executable, __file__, *options], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    tables = ["alm", "maps", "observed", "recipes", "kernel", "auto", "errors", "scale", "file"]
    parser.add_argument("--only", nargs="+", choices=tables, default=tables[:-2])
    parser.add_argument("--slow", action="store_true", help="add the rotations and the large sizes")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--nside", type=int, default=1024, help="sets every size")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        return measure(args.measure[0], int(args.measure[1]), args.threads)

    chosen = set(tables if args.slow and args.only == tables[:-2] else args.only)
    # First, since a child starts with its parent's peak memory.
    if "scale" in chosen:
        scale_table(args.nside, args.threads)
    if "file" in chosen:
        file_figure(2 * args.nside, args.threads)
    if {"alm", "maps", "recipes", "kernel"} & chosen:
        heading("Work", "Time, error", "Beside", "Time, error", "Result")
    other_calls = []
    if "alm" in chosen:
        alm_rows(args.nside, args.threads, args.slow)
    if "maps" in chosen:
        other_calls = map_rows(args.nside, args.threads)
        beside_synthesis(args.nside, 1, args.threads, lmax=2 * args.nside)
        for rows in (1, 3) if args.slow else ():
            beside_synthesis(2 * args.nside, rows, args.threads)
    if "recipes" in chosen and importlib.util.find_spec("pixell"):
        rectangular_row(args.nside, args.threads)
    if "kernel" in chosen:
        kernel_row(args.threads)
        rotate_row(args.nside, args.threads)
        points_row(5000 * args.nside)
    if other_calls:
        heading(f"`boost_map` at nside {args.nside}, with", "Time over the default's")
        for cells in other_calls:
            line(*cells)
    if "observed" in chosen:
        observed_table(args.nside, args.threads, args.slow)
    if "auto" in chosen:
        auto_figure(args.nside, args.threads)
    if "errors" in chosen:
        error_table(args.nside // 2)
        survey_table(max(args.nside // 8, 8))
        if folder := os.environ.get("HPABERR_TEST_DATA"):
            real_sky_table(Path(folder))


if __name__ == "__main__":
    main()
