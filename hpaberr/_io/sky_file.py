"""Tell a map file from an a_lm file, and both from anything else."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from astropy.io import fits

from .. import _checks
from . import fits_file
from .alm_file import AlmFile, holds_alm
from .map_file import MapFile
from .reading import Reading


@contextlib.contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put the file's name before the errors about it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def read(path: Path, reading: Reading, notes: list[str]) -> MapFile | AlmFile:
    """The maps or the a_lm in the file, whichever come first."""
    hdus = fits_file.read(path)
    tables = fits_file.tables(hdus)
    with blaming(path):
        alm = [number for number in tables if holds_alm(hdus[number])]
        for number in tables:
            if number in alm:
                return AlmFile(hdus, alm, reading, notes)
            if _holds_map(hdus, number):
                return MapFile(hdus, number, reading, notes)
    if any(hdu.is_image and hdu.size for hdu in hdus) and not tables:
        raise ValueError(f"{path} is an image, not a HEALPix table: reproject it to HEALPix first")
    raise ValueError(
        f"{path} holds no HEALPix map (a table with a PIXTYPE or ORDERING card) and no a_lm: "
        "write it with healpy.write_map or healpy.write_alm"
    )


def _holds_map(hdus: fits.HDUList, number: int) -> bool:
    if fits_file.card(hdus, number, "PIXTYPE") == "HEALPIX" or fits_file.card(
        hdus, number, "ORDERING"
    ):
        return True
    # With no such card, its length must not be one that a spectrum could have by chance.
    table = hdus[number]
    nside = fits_file.card(hdus, number, "NSIDE")
    size = table.data.field(0).size if len(table.columns) else 0
    if nside.isdecimal():
        return size == 12 * int(nside) ** 2
    return size % 12 == 0 and (size > len(table.data) or size > _checks.MAX_LMAX)
