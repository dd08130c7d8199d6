"""FITS files in general: read whole, verified, and written back."""

import bz2
import gzip
import io
import lzma
import re
import textwrap
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from .. import _checks
from .._messages import warn
from .._threads import ignoring
from . import atomic, fits_table


def _unzipped(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if len(archive.namelist()) != 1:
            raise EOFError("a zip archive must hold one file")
        return archive.read(archive.namelist()[0])


_UNPACKERS: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
    b"PK\x03\x04": _unzipped,
}


def is_fits(path: Path) -> bool:
    """Whether the file begins as a FITS file does, compressed or not."""
    with _opened(path) as file:
        return file.read(6) == b"SIMPLE"


def _opened(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(6)
    unpack = next(
        (unpacker for mark, unpacker in _UNPACKERS.items() if start.startswith(mark)), None
    )
    if unpack is None:
        return path.open("rb")
    data = path.read_bytes()
    try:
        return io.BytesIO(unpack(data))
    except (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} is truncated or damaged ({error}): fetch it again") from None


def read(path: Path) -> fits.HDUList:
    """Every HDU, in memory. astropy alone would pass over a truncated one with a warning."""
    with _opened(path) as file, ignoring(AstropyWarning):
        if file.read(6) != b"SIMPLE":
            raise ValueError(
                f"{path} is not a FITS file, plain or gzipped: give a map or a_lm in one"
            )
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        _checks.memory(size, str(path), "ask for more, or split the file")
        try:
            hdus = fits.open(
                file,
                memmap=False,
                lazy_load_hdus=False,
                do_not_scale_image_data=True,
                disable_image_compression=True,
            )
            last = hdus[-1].fileinfo()
            file.seek(min(last["datLoc"] + last["datSpan"], size))
            if last["datLoc"] + hdus[-1].size > size or file.read(80).strip(b"\0 \r\n"):
                raise EOFError("it ends in the middle of an extension")
            damaged = [number for number, hdu in enumerate(hdus) if not _sums_hold(file, hdu)]
            for hdu in hdus:
                if isinstance(hdu, fits.TableHDU):  # astropy cannot write one that it has read
                    at = hdu.fileinfo()
                    file.seek(at["hdrLoc"])
                    hdu.as_read = file.read(at["datLoc"] + at["datSpan"] - at["hdrLoc"])
                hdu.verify("silentfix+ignore")
                _ = hdu.data
        except MemoryError:
            raise
        except Exception as error:  # astropy raises many kinds on a damaged header
            reason = str(error).split(". ")[0]
            raise ValueError(f"{path} is truncated or damaged ({reason}): fetch it again") from None
    for number in damaged:
        # Only a warning, since many programs edit a file and leave its old sums.
        hdus[number].header.add_history("hpaberr: this HDU failed its checksum when it was read")
        warn(
            f"HDU {number} of {path} fails its checksum, so it was damaged or edited after it was "
            "written: unless you edited it, fetch it again and discard this result"
        )
    return hdus


def _sums_hold(file: Any, hdu: Any) -> bool:
    """Whether the HDU's bytes fit its CHECKSUM and DATASUM (FITS standard 4.0, section 4.4.2.7)."""
    whole, data = (str(hdu.header.get(key) or "").strip() for key in ("CHECKSUM", "DATASUM"))
    if not (whole or data):
        return True

    def total(start: int, stop: int) -> int:
        file.seek(start)
        pieces = (file.read(min(stop - at, 1 << 24)) for at in range(start, stop, 1 << 24))
        words = (np.frombuffer(piece + bytes(-len(piece) % 4), ">u4") for piece in pieces)
        return sum(int(piece_of_words.sum(dtype=np.uint64)) for piece_of_words in words)

    at = hdu.fileinfo()
    ones = 2**32 - 1  # a ones' complement sum is a sum modulo this
    found = total(at["datLoc"], at["datLoc"] + at["datSpan"])
    if data.isdecimal() and (found - int(data)) % ones:
        return False
    return not whole or (found + total(at["hdrLoc"], at["datLoc"])) % ones == 0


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
