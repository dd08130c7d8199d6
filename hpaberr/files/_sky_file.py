"""Tell a map file from an a_lm file, and both from anything else."""

from astropy.io import fits

from .. import _checks
from .._io import cards, fits_file
from .._io.alm_file import AlmFile, holds_alm
from .._messages import Option, prefix_errors
from ._map_file import MapFile
from ._options import FileOptions


def read(options: FileOptions) -> MapFile | AlmFile:
    """The maps or the a_lm in the file, whichever come first."""
    path = options.source
    hdus = fits_file.read(path, options.force)
    # A compressed image is stored as a table.
    tables = [n for n in fits_file.tables(hdus) if not hdus[n].header.get("ZIMAGE")]
    with prefix_errors(path):
        alm = [number for number in tables if holds_alm(hdus[number])]
        for number in tables:
            if number in alm:
                return _alm_file(hdus, alm, options)
            if {"REAL", "IMAG"} <= {name.upper() for name in hdus[number].columns.names}:
                break  # a_lm with no index, which must not be taken for maps
            if _holds_map(hdus, number, options):
                return MapFile(hdus, number, options)
    if not tables and any(hdu.size for hdu in hdus):
        raise ValueError(
            f"{path} is an image, and only tables are read. If it holds HEALPix maps as an image, "
            "read them with astropy for boost_map or healpy.write_map, and otherwise reproject it"
        )
    raise ValueError(
        f"{path} holds no HEALPix map (a table with a PIXTYPE or ORDERING card), and no a_lm with "
        "a column of their index: write it with healpy.write_map or healpy.write_alm"
    )


def _holds_map(hdus: fits.HDUList, number: int, options: FileOptions) -> bool:
    if cards.card(hdus, number, "PIXTYPE") == "HEALPIX" or cards.card(hdus, number, "ORDERING"):
        return True
    if options.nest is None and cards.is_nested(hdus, number) is not None:
        return True
    # With no such card, its length must not be one that a spectrum could have by chance.
    table = hdus[number]
    nside = cards.card(hdus, number, *cards.nside_cards(hdus, number))
    size = table.data.field(0).size if len(table.columns) else 0
    if nside.isdecimal():
        return size == 12 * int(nside) ** 2
    is_unlikely = size > min(len(table.data), _checks.MAX_LMAX) or options.nest is not None
    return size % 12 == 0 and size > 0 and is_unlikely


def _alm_file(hdus: fits.HDUList, numbers: list[int], options: FileOptions) -> AlmFile:
    """The tables that the user lists, or all of them, as T, EB or TEB."""
    for name in options.changed("nest", "missing") + ["roles"] * bool(options.roles):
        raise ValueError(f"{Option(name)} is for maps, and it holds a_lm: drop that")
    if options.field:
        field = Option("field", options.field)
        known = {str(place): number for place, number in enumerate(numbers)}
        words = [word.strip() for word in options.field.split(",")]
        if len(set(words) & set(known)) < len(words):
            raise ValueError(f"{field} must list different tables out of {', '.join(known)}")
        whole = {2: ["01", "10"], 3: ["0", "12", "012"]}.get(len(numbers))
        if options.is_polarised and whole and "".join(words) not in whole:
            raise ValueError(
                f"{field} takes E or B without the other: list both in order, as 1,2, or for "
                f"scalars use {Option('pol', False)}"
            )
        numbers = [known[word] for word in words]
    if options.is_polarised and len(numbers) > 3:
        raise ValueError(
            f"{len(numbers)} tables of a_lm are not T, EB or TEB: pick those with "
            f"{Option('field')}, or if none of them is E or B, use {Option('pol', False)}"
        )
    return AlmFile(hdus, numbers)
