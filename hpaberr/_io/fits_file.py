"""FITS files in general: read whole, verified, and written back."""

import contextlib
import gzip
import re
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from .. import _checks
from .._messages import Option
from .._threads import ignoring
from . import atomic, fits_table

#: How a FITS file begins, and how gzip, bzip2, xz and zip do.
_STARTS = (b"SIMPLE", b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"PK\x03\x04")
_AS_STORED = {"memmap": False, "lazy_load_hdus": False, "decompress_in_memory": True}
_AS_STORED |= {"do_not_scale_image_data": True, "disable_image_compression": True}


def is_fits(path: Path) -> bool:
    """Whether the file begins as a FITS file does, or as a compressed one."""
    with path.open("rb") as file:
        return file.read(6).startswith(_STARTS)


def read(path: Path, force: bool = False) -> fits.HDUList:
    """Every HDU, in memory. With force, its data need not fit their DATASUM."""
    if not is_fits(path):
        raise ValueError(f"{path} is not a FITS file, plain or gzipped: give a map or a_lm in one")
    with path.open("rb") as file:
        with _as_damage(path):
            hdus = fits.open(file, **_AS_STORED)
        _checks.memory(sum(hdu.size for hdu in hdus), str(path), "ask for more, or split the file")
        with _as_damage(path):
            damaged = [] if force else [hdus.index(hdu) for hdu in hdus if not _is_sound(hdu)]
            for hdu in hdus:
                _load(hdu)
    if damaged:
        raise ValueError(
            f"the data in HDU {damaged[0]} of {path} fail their DATASUM: fetch the file again, or "
            f"if you changed them yourself, go on with {Option('force', True)}"
        )
    return hdus


@contextlib.contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    """astropy raises many kinds of error on a damaged file, and passes over a cut header."""
    try:
        with ignoring(AstropyWarning):
            warnings.filterwarnings("error", "Error validating header")
            yield
    except MemoryError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split(". ")[0].split())
        raise ValueError(f"{path} is truncated or damaged ({reason}): fetch it again") from None


def _is_sound(hdu: Any) -> bool:
    """Many programs edit a header and leave its CHECKSUM, so only the data's sum counts."""
    return not str(hdu.header.get("DATASUM", "")).strip().isdecimal() or hdu.verify_datasum() != 0


def _load(hdu: Any) -> None:
    at = hdu.fileinfo()
    if hdu.size:
        at["file"].seek(at["datLoc"] + hdu.size - 1)
        if not at["file"].read(1):
            raise EOFError("it ends in the middle of an extension")
    if isinstance(hdu, fits.TableHDU):  # astropy cannot write one that it has read
        at["file"].seek(at["hdrLoc"])
        hdu.as_read = at["file"].read(at["datLoc"] + at["datSpan"] - at["hdrLoc"])
    hdu.verify("silentfix+ignore")
    _ = hdu.data


def check_destination(path: Path, overwrite: bool) -> None:
    """Refuse, before long work, a name that `write` cannot use."""
    if path.suffix.lower() in (".bz2", ".lzma", ".xz", ".z", ".zip", ".zst"):
        raise ValueError(f"{path}: gzip is the only compression: end the name in .fits or .fits.gz")
    atomic.check(path, overwrite)


def write(hdus: fits.HDUList, path: Path, overwrite: bool) -> None:
    """Write atomically, gzipped if the name ends in .gz, with any checksums renewed."""
    checksum = any(key in hdu.header for hdu in hdus for key in ("CHECKSUM", "DATASUM"))
    for number in tables(hdus):
        table = hdus[number]
        if hasattr(table, "as_read"):
            hdus[number] = fits.TableHDU.fromstring(table.as_read)
            continue
        texts = [column.name for column in table.columns if re.match(r"\d*[PQ]A", column.format)]
        if texts and table.fileinfo():  # astropy garbles such text in a table that it has read
            values = {name: fits_table.stored(table, name) for name in texts}
            hdus[number] = fits_table.rewritten(table, values)
    with atomic.writing(path, overwrite) as draft, ignoring(fits.verify.VerifyWarning):
        if path.suffix.lower() != ".gz":
            hdus.writeto(draft, output_verify="silentfix+ignore", checksum=checksum)
            return
        # gzip records a name, which must not be the draft's.
        with draft.open("wb") as raw, gzip.GzipFile(path.name, "wb", 6, raw) as packed:
            hdus.writeto(packed, output_verify="silentfix+ignore", checksum=checksum)


def add_history(hdu: Any, lines: list[str]) -> None:
    """Add HISTORY cards, breaking long lines between words."""
    for line in lines:
        for part in textwrap.wrap(line, 72, subsequent_indent="    "):
            hdu.header.add_history(re.sub("[^ -~]", "?", part))


def tables(hdus: fits.HDUList) -> list[int]:
    """The numbers of the extensions that are tables."""
    return [n for n, hdu in enumerate(hdus) if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
