"""Tell a map file from an a_lm file, and both from anything else."""

from pathlib import Path

from . import fits_file
from .alm_file import AlmFile, holds_alm
from .map_file import MapFile


def read(path: Path, field: str | None, pol: bool, notes: list[str]) -> MapFile | AlmFile:
    """The first sky in the file."""
    hdus = fits_file.read(path)
    tables = fits_file.tables(hdus)
    try:
        for number in tables:
            file: MapFile | AlmFile
            if holds_alm(hdus[number]):
                file = AlmFile(hdus, [n for n in tables if holds_alm(hdus[n])], field, pol)
            elif fits_file.card(hdus, number, "PIXTYPE") == "HEALPIX" or fits_file.card(
                hdus, number, "ORDERING"
            ):
                file = MapFile(hdus, number, field, pol, notes)
            else:
                continue
            if file.pol:  # a boost mixes Q with U, and E with B
                fits_file.check_one_unit(file.fields[-2:], file.units[-2:])
            return file
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if any(hdu.is_image and hdu.size for hdu in hdus) and not tables:
        raise ValueError(f"{path} is an image, not a HEALPix table: reproject it to HEALPix first")
    raise ValueError(
        f"{path} holds no HEALPix map (a table with a PIXTYPE or ORDERING card) and no a_lm: "
        "write it with healpy.write_map or healpy.write_alm"
    )
