"""Tell a map file from an a_lm file, and both from anything else."""

from astropy.io import fits

from .. import _checks
from .._io import cards, fits_file
from .._io.alm_file import AlmFile, holds_alm
from .._messages import InputError, Option, prefix_errors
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
                raise ValueError(
                    f"extension {number} holds real and imaginary parts with no column of their "
                    "index, l² + l + m + 1: give the array to boost_alm, or to healpy.write_alm"
                )
            if _holds_map(hdus, number, options):
                return MapFile(hdus, number, options)
    for number, hdu in enumerate(hdus):
        is_image = hdu.header.get("ZIMAGE") or (hdu.is_image and hdu.header["NAXIS"])
        if is_image and cards.card(hdus, number, "NSIDE") and cards.card(hdus, number, "ORDERING"):
            raise ValueError(
                f"{path} stores its HEALPix maps as an image, and only tables are read: load the "
                "array with astropy.io.fits.getdata, and give it to boost_map or healpy.write_map"
            )
    axes = {hdu.header.get("ZNAXIS", hdu.header["NAXIS"] if hdu.is_image else 0) for hdu in hdus}
    if axes - {0} == {1} and not tables:
        raise ValueError(
            f"{path} holds one-dimensional images, and no HEALPix table: if they are maps, read "
            "them with astropy, and give them to boost_map or to healpy.write_map"
        )
    if axes - {0} and not tables:
        raise ValueError(f"{path} is an image, not a HEALPix table: reproject it to HEALPix first")
    raise ValueError(
        f"{path} holds no HEALPix map (a table with a PIXTYPE or ORDERING card) and no a_lm: "
        "write it with healpy.write_map or healpy.write_alm"
    )


def _holds_map(hdus: fits.HDUList, number: int, options: FileOptions) -> bool:
    if cards.card(hdus, number, "PIXTYPE") == "HEALPIX" or cards.card(hdus, number, "ORDERING"):
        return True
    if options.is_nested is None and cards.is_nested(hdus, number) is not None:
        return True
    # With no such card, its length must not be one that a spectrum could have by chance.
    table = hdus[number]
    nside = cards.card(hdus, number, *cards.nside_cards(hdus, number))
    size = table.data.field(0).size if len(table.columns) else 0
    if nside.isdecimal():
        return size == 12 * int(nside) ** 2
    is_unlikely = size > min(len(table.data), _checks.MAX_LMAX) or options.is_nested is not None
    return size % 12 == 0 and size > 0 and is_unlikely


def _alm_file(hdus: fits.HDUList, numbers: list[int], options: FileOptions) -> AlmFile:
    """The tables that the user lists, or all of them, as T, EB or TEB."""
    for_maps = {"roles": options.roles, "missing": options.missing, "nest": options.is_nested}
    for name, value in for_maps.items():
        if value not in (None, {}):
            raise InputError(Option(name), " is for maps, and it holds a_lm: drop that")
    if options.field:
        field = Option("field", options.field)
        known = {str(place): number for place, number in enumerate(numbers)}
        words = [word.strip() for word in options.field.split(",")]
        if len(set(words) & set(known)) < len(words):
            raise InputError(field, f" must list different tables out of {', '.join(known)}")
        is_whole = "".join(words) in ("0", "12", "012")
        if options.is_polarised and len(numbers) == 3 and not is_whole:
            cause = " takes E or B without the other: list both, as 1,2, or for scalars use "
            raise InputError(field, cause, Option("pol", False))
        if options.is_polarised and len(numbers) == 2 and len(words) == 1:
            cause = " takes E or B without the other: drop it, or for scalars use "
            raise InputError(field, cause, Option("pol", False))
        numbers = [known[word] for word in words]
    if options.is_polarised and len(numbers) > 3:
        raise InputError(
            f"{len(numbers)} tables of a_lm are not T, EB or TEB: pick those with ",
            Option("field"),
            ", or if none of them is E or B, use ",
            Option("pol", False),
        )
    return AlmFile(hdus, numbers)
