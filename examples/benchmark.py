"""Time hpaberr beside its peers in one run, and print the tables of docs/performance.md.

The errors are relative rms errors against the real-space boost in tests/reference.py.
"""

import argparse
import importlib.util
import math
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import ducc0
import healpy as hp
import numpy as np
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
    verdict = f"{1 / ratio:.1f} times faster" if ratio < 0.9 else f"{ratio:.2f} times the time"
    ours_text, theirs_text = (f"{seconds:.3g} s, {miss:.0e}" for seconds, miss in (ours, theirs))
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


def map_rows(nside: int, threads: int) -> None:
    """The times are for white noise. That has no true boost, so the errors are for a CMB sky."""
    noise = np.random.default_rng(0).normal(size=(1, 12 * nside**2))
    alm = reference.gaussian_alm(hpaberr.cmb_spectrum(2 * nside)[0], 0)
    sky = hp.alm2map(alm[0], nside)[None]
    grid = ducc0.healpix.Healpix_Base(nside, "RING").sht_info()
    grid |= {"lmax": 3 * nside - 1, "spin": 0, "nthreads": threads}

    def transforms(maps: np.ndarray = noise) -> np.ndarray:
        found = ducc0.sht.adjoint_synthesis(map=maps, **grid) * (4 * np.pi / maps.size)
        ducc0.sht.synthesis(alm=found, **grid)
        return ducc0.sht.synthesis(alm=found, **grid)

    def ours(maps: np.ndarray = noise) -> np.ndarray:
        return boost_map(maps, SOLAR, nthreads=threads)

    seconds, peer_time = race(ours, transforms)
    mine = seconds, error(ours(sky), reference.boosted_map(alm, SOLAR, nside))
    peer = peer_time, error(transforms(sky), sky)
    row(f"`boost_map`, nside {nside}", mine, "one analysis, two syntheses", peer)
    if importlib.util.find_spec("pixell"):
        row("the same", mine, "pixell's `boost_map`", pixell_boost(alm, noise.size, threads))


def pixell_boost(alm: np.ndarray, npix: int, threads: int) -> tuple[float, float]:
    from pixell import aberration, curvedsky, enmap

    rings = round(math.sqrt(npix / 2))
    shape, wcs = enmap.fullsky_geometry(shape=(rings, 2 * rings), variant="fejer1")
    sky = curvedsky.alm2map(alm[0], enmap.zeros(shape, wcs), spin=0)
    apex = np.radians(np.ravel(hp.vec2ang(OBLIQUE, lonlat=True)))

    def peer() -> np.ndarray:
        return aberration.boost_map(
            sky, apex, np.linalg.norm(SOLAR), modulation="T2T", spin=[0], nthread=threads
        )

    dec, ra = sky.posmap().reshape(2, -1)[:, ::97]
    want = reference.boosted_at(alm, SOLAR, np.pi / 2 - np.array(dec), np.array(ra))
    return race(peer, rounds=1)[0], error(np.ravel(peer())[::97], want[0])


def fast_row(nside: int, threads: int) -> None:
    noise = np.random.default_rng(0).normal(size=12 * nside**2)
    alm = reference.gaussian_alm(hpaberr.cmb_spectrum(2 * nside)[0], 0)
    sky, speeds = hp.alm2map(alm[0], nside), (0.9 * OBLIQUE, SOLAR)
    times = race(*(lambda v=v: boost_map(noise, v, nthreads=threads) for v in speeds))
    errors = [error(boost_map(sky, v), reference.boosted_map(alm, v, nside)) for v in speeds]
    fast, slow = zip(times, errors, strict=True)
    row(f"`boost_map`, nside {nside}, β = 0.9", fast, "the Solar β", slow)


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
        noise = np.random.default_rng(0).normal(size=12 * n**2)
        cases.append((f"nside {n}", boost_map, noise, OBLIQUE, 3 * n))
    for name, boost, data, axis, rotated in cases:
        cells = []
        for beta in betas:
            # These take ten times as long as another route, or more.
            hopeless = {"rotate"} if rotated > 256 else set()
            hopeless |= (
                {"direct", "rotate"} if boost is boost_map and beta * rotated > 50 else set()
            )
            methods = ["auto", *(route for route in ROUTES if route not in hopeless)]
            calls = [
                lambda f=boost, x=data, v=beta * axis, m=method: f(x, v, method=m, nthreads=threads)
                for method in methods
            ]
            auto, *times = race(*calls, rounds=2, burst=nside / 4096)
            cells.append(f"{auto / min(times):.2f} {methods[1 + np.argmin(times)]}")
        line(name, *cells)


def measure(kind: str, size: int, threads: int) -> None:
    """One call in this fresh process: its time, and its peak memory beyond the input."""
    boost_map(np.ones((3, 768)), SOLAR)  # loads the code, which is no part of the work
    rows = len(kind)
    shape = (rows, 2 * hp.Alm.getsize(size) if kind in ("T", "TEB") else 12 * size**2)
    data = np.random.default_rng(0).standard_normal(shape)
    boost, data = (boost_alm, data.view(complex)) if kind in ("T", "TEB") else (boost_map, data)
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
    cases = [("T", round(f * nside) - 1) for f in (1.2, 3.8, 12)] + [("TEB", 3 * nside - 1)]
    cases += [("I", round(f * nside)) for f in (0.4, 1.25, 4)]
    for kind, size in [*cases, ("IQU", nside), ("IQU", 2 * nside)]:
        options = ["--measure", kind, str(size), "--threads", str(threads)]
        subprocess.run([sys.executable, __file__, *options], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    tables = ["alm", "maps", "kernel", "auto", "scale"]
    parser.add_argument("--only", nargs="+", choices=tables, default=tables[:4])
    parser.add_argument("--slow", action="store_true", help="add rotate_alm and the scale table")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--nside", type=int, default=1024, help="sets every size")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        return measure(args.measure[0], int(args.measure[1]), args.threads)

    # First, since a child starts with its parent's peak memory.
    if "scale" in args.only or (args.slow and args.only == tables[:4]):
        scale_table(args.nside, args.threads)
    if {"alm", "maps", "kernel"} & set(args.only):
        heading("Work", "Time, error", "Beside", "Time, error", "Result")
    if "alm" in args.only:
        alm_rows(args.nside, args.threads, args.slow)
    if "maps" in args.only:
        map_rows(args.nside, args.threads)
        fast_row(args.nside // 2, args.threads)
    if "kernel" in args.only:
        kernel_row(args.threads)
        rotate_row(args.nside, args.threads)
    if "auto" in args.only:
        auto_table(args.nside, args.threads)


if __name__ == "__main__":
    main()
