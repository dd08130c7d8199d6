"""Time hpaberr beside its peers in one run, and print the tables of docs/performance.md.

The errors are relative rms errors against the real-space boost in tests/reference.py.
"""

import argparse
import importlib.util
import math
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
from astropy.modeling.models import BlackBody
from scipy.special import jv

import hpaberr
from hpaberr import boost_alm, boost_map

TESTS = Path(__file__).resolve().parents[1] / "tests"
sys.path.insert(0, str(TESTS))
import reference  # noqa: E402
from reference import OBLIQUE, error, white_alm  # noqa: E402

SOLAR = hpaberr.SOLAR_DIPOLE.beta * OBLIQUE
ROUTES = ("direct", "rotate", "remap")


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


def rotations(alm: np.ndarray) -> np.ndarray:
    turned = alm[0].copy()
    hp.rotate_alm(turned, -0.9, -0.8, 0)
    hp.rotate_alm(turned, 0, 0.8, 0.9)
    return turned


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
        back = rotations(t)
        row("the same", plain, "two `rotate_alm`", (time.perf_counter() - start, error(back, t)))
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


def map_rows(nside: int, threads: int) -> None:
    alm, sky = cmb(nside)
    masked = np.where(reference.ragged_mask(nside, 1500), sky, np.nan)
    cases = {
        "": (sky, SOLAR, "auto"),
        "with a ragged mask and 1500 holes": (masked, SOLAR, "auto"),
        "β = 0.9": (sky, 0.9 * OBLIQUE, "auto"),
        '`method="pixel"`': (sky, SOLAR, "pixel"),
        '`method="direct"`': (sky, SOLAR, "direct"),
    }
    calls = [
        lambda maps=maps, v=v, method=method: boost_map(maps, v, method=method, nthreads=threads)
        for maps, v, method in cases.values()
    ]
    *times, peer_time = race(*calls, lambda: synthesis(alm, nside, threads))
    errors = [
        map_error(call(), alm, case[1]) for call, case in zip(calls, cases.values(), strict=True)
    ]
    plain, *others = zip(times, errors, strict=True)
    row(f"`boost_map`, nside {nside}", plain, "one ducc0 synthesis", (peer_time, math.nan))
    if importlib.util.find_spec("pixell"):
        row("the same", plain, "pixell's `boost_map`", pixell_boost(alm, sky.size, threads))
    for name, result in zip(list(cases)[1:], others, strict=True):
        row(f"the same, {name}", result, "the default", plain)


def beside_synthesis(nside: int, rows: int, threads: int, lmax: int | None = None) -> None:
    alm, sky = cmb(nside, rows, band=3 if lmax is None else 2)

    def ours() -> np.ndarray:
        return boost_map(sky, SOLAR, lmax=lmax, nthreads=threads)

    seconds, peer_time = race(ours, lambda: synthesis(alm, nside, threads), rounds=1)
    name = f"`boost_map`, nside {nside}, {'IQU'[:rows]}" + (f", `lmax={lmax}`" if lmax else "")
    row(name, (seconds, map_error(ours(), alm)), "its ducc0 synthesis", (peer_time, math.nan))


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


def spectrum_rows(nside: int, threads: int) -> None:
    sky = cmb(nside)[1]
    dust = {"frequency": 353 * u.GHz, "spectrum": lambda nu: nu**1.6 * BlackBody(19.6 * u.K)(nu)}
    for name, v in (("", SOLAR), (", β = 0.9", 0.9 * OBLIQUE)):
        calls = [lambda o=o, v=v: boost_map(sky, v, nthreads=threads, **o) for o in (dust, {})]
        mine, plain = ((seconds, math.nan) for seconds in race(*calls, rounds=2))
        row(f"`boost_map`, nside {nside}, a function for dust{name}", mine, "d = 1", plain)


def error_table(nside: int) -> None:
    """The table of docs/routes.md. Each cell is for T, and then for Q and U."""
    heading(f"CMB at nside {nside}", "Default", '`"direct"`', f"`lmax={2 * nside}`", '`"pixel"`')
    skies = {
        "`healpy.synfast`'s default: no beam, l < 3 nside": (0, 3),
        "a beam of 1.5 pixels": (1.5, 3),
        "a beam of 3 pixels": (3, 3),
        "no beam, l < 2 nside": (0, 2),
    }
    for name, (pixels, band) in skies.items():
        alm, sky = cmb(nside, 3, pixels * hp.nside2resol(nside, arcmin=True), band)
        want, cells = reference.boosted_map(alm, SOLAR, nside), []
        for options in ({}, {"method": "direct"}, {"lmax": 2 * nside}, {"method": "pixel"}):
            got = boost_map(sky, SOLAR, **options)
            cells.append(f"{error(got[0], want[0]):.1e}, {error(got[1:], want[1:]):.1e}")
        line(name, *cells)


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


def rotate_row(lmax: int, threads: int) -> None:
    alm = white_alm(lmax)

    def ours() -> np.ndarray:
        return boost_alm(alm, SOLAR, method="rotate", nthreads=threads)

    errors = error(ours(), reference.boosted_alm(alm, SOLAR, lmax)), error(rotations(alm), alm)
    mine, theirs = zip(race(ours, lambda: rotations(alm), rounds=4), errors, strict=True)
    row(f'`method="rotate"`, lmax {lmax}', mine, "its two rotations", theirs)


def auto_table(nside: int, threads: int) -> None:
    """The time of "auto" over that of the best route, which is named."""
    betas = (1.23e-3, 0.01, 0.03, 0.1, 0.3, 0.9)
    heading('`"auto"` over the best route', *(f"β = {beta:g}" for beta in betas))
    sizes = [size for size in (16, 64, 256, 1024) if size <= nside]
    cases = [(f"lmax {n}", boost_alm, white_alm(n), OBLIQUE, n) for n in sizes]
    cases += [(f"lmax {n}, along z", boost_alm, white_alm(n), np.eye(3)[2], 0) for n in sizes[1::2]]
    for n in sizes[:3]:
        cases.append((f"nside {n}", boost_map, cmb(n)[1], OBLIQUE, 3 * n))
    for name, boost, data, axis, rotated in cases:
        cells = []
        for beta in betas:
            # These take ten times as long as another route, or more.
            hopeless = {"rotate"} if rotated > 256 else set()
            hopeless |= (
                {"direct", "rotate"} if boost is boost_map and beta * rotated > 50 else set()
            )
            methods = ["auto", *(route for route in ROUTES if route not in hopeless)]
            methods += ["rings"] if boost is boost_map else []
            calls = [
                lambda f=boost, x=data, v=beta * axis, m=method: f(x, v, method=m, nthreads=threads)
                for method in methods
            ]
            auto, *times = race(*calls, rounds=2, burst=nside / 4096)
            cells.append(f"{auto / min(times):.2f} {methods[1 + np.argmin(times)]}")
        line(name, *cells)


def save_sky(path: str, nside: int, rows: int) -> None:
    np.save(path, cmb(nside, rows)[1])


def measure(kind: str, size: int, threads: int) -> None:
    """One call in this fresh process: its time, and its peak memory beyond the input."""
    boost_map(np.ones((3, 12 * 32**2)), SOLAR, method="rings")  # loading is no part of the work
    if kind in ("T", "TEB"):
        shape = len(kind), 2 * hp.Alm.getsize(size)
        boost, data = boost_alm, np.random.default_rng(0).standard_normal(shape).view(complex)
    else:
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as aside:
            aside.submit(save_sky, f"{folder}/sky.npy", size, len(kind)).result()
            boost, data = boost_map, np.load(f"{folder}/sky.npy")
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.perf_counter()
    boost(data, SOLAR, nthreads=threads)
    seconds = time.perf_counter() - start
    extra = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    extra *= 1 if sys.platform == "darwin" else 1024
    name = f"`{boost.__name__}`, {kind}, {'lmax' if boost is boost_alm else 'nside'} {size}"
    line(name, f"{data.nbytes / 1e6:.0f} MB", f"{seconds:.3g} s", f"{extra / data.nbytes:.2f}")


def scale_table(nside: int, threads: int) -> None:
    heading("Work", "Input", "Time", "Peak memory beyond the input, over its size")
    cases = [("T", round(f * nside) - 1) for f in (3.8, 12)] + [("TEB", 3 * nside - 1)]
    cases += [("I", round(f * nside)) for f in (1, 2, 4)]
    for kind, size in [*cases, ("IQU", nside)]:
        options = ["--measure", kind, str(size), "--threads", str(threads)]
        subprocess.run([sys.executable, __file__, *options], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    tables = ["alm", "maps", "recipes", "kernel", "auto", "errors", "scale"]
    parser.add_argument("--only", nargs="+", choices=tables, default=tables[:-1])
    parser.add_argument("--slow", action="store_true", help="add rotate_alm and the large sizes")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--nside", type=int, default=1024, help="sets every size")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        return measure(args.measure[0], int(args.measure[1]), args.threads)

    # First, since a child starts with its parent's peak memory.
    if "scale" in args.only or (args.slow and args.only == tables[:-1]):
        scale_table(args.nside, args.threads)
    if {"alm", "maps", "recipes", "kernel"} & set(args.only):
        heading("Work", "Time, error", "Beside", "Time, error", "Result")
    if "alm" in args.only:
        alm_rows(args.nside, args.threads, args.slow)
    if "maps" in args.only:
        map_rows(args.nside, args.threads)
        beside_synthesis(args.nside, 1, args.threads, lmax=2 * args.nside)
        for rows in (1, 3) if args.slow else ():
            beside_synthesis(2 * args.nside, rows, args.threads)
    if "recipes" in args.only:
        spectrum_rows(args.nside, args.threads)
        if importlib.util.find_spec("pixell"):
            rectangular_row(args.nside, args.threads)
    if "kernel" in args.only:
        kernel_row(args.threads)
        rotate_row(args.nside, args.threads)
    if "auto" in args.only:
        auto_table(args.nside, args.threads)
    if "errors" in args.only:
        error_table(args.nside // 2)


if __name__ == "__main__":
    main()
