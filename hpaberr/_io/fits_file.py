"""FITS files in general: read whole, and written back with some columns replaced."""

import gzip
import io
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from .._inputs.arrays import UNSEEN
from .._inputs.frames import frame_of
from .._types import Array
from . import atomic


def is_fits(path: Path) -> bool:
    """Whether the file begins as a FITS file does, gzipped or not."""
    with _opened(path) as file:
        return file.read(6) == b"SIMPLE"


def _opened(path: Path) -> Any:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    if not zipped:
        return path.open("rb")
    try:
        return io.BytesIO(gzip.decompress(path.read_bytes()))
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(f"{path} is truncated or damaged ({error}): fetch it again") from None


def read(path: Path) -> fits.HDUList:
    """Every HDU, in memory. astropy alone would pass over a truncated one with a warning."""
    with _opened(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if file.read(6) != b"SIMPLE":
            raise ValueError(
                f"{path} is not a FITS file, plain or gzipped: give a map or a_lm in one"
            )
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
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
            for hdu in hdus:
                hdu.verify("silentfix+ignore")
                _ = hdu.data
        except MemoryError:
            raise
        except Exception as error:  # astropy raises many kinds on a damaged header
            reason = str(error).split(". ")[0]
            raise ValueError(f"{path} is truncated or damaged ({reason}): fetch it again") from None
    return hdus


def check_destination(path: Path, overwrite: bool) -> None:
    """Refuse, before long work, a name that `write` cannot use."""
    if path.suffix in (".bz2", ".lzma", ".xz", ".Z", ".zip"):
        raise ValueError(f"{path}: gzip is the only compression: end the name in .fits or .fits.gz")
    atomic.check(path, overwrite)


def write(hdus: fits.HDUList, path: Path, overwrite: bool) -> None:
    """Write atomically, gzipped if the name ends in .gz, with any checksums renewed."""
    checksum = any(key in hdu.header for hdu in hdus for key in ("CHECKSUM", "DATASUM"))
    with atomic.writing(path, overwrite) as draft, warnings.catch_warnings():
        warnings.simplefilter("ignore", fits.verify.VerifyWarning)
        hdus.writeto(draft, output_verify="silentfix+ignore", checksum=checksum)


def tables(hdus: fits.HDUList) -> list[int]:
    """The numbers of the extensions that are tables."""
    return [n for n, hdu in enumerate(hdus) if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]


def card(hdus: fits.HDUList, number: int, *keys: str) -> str:
    """A card of that extension or else the primary header, in upper case; empty if it is absent."""
    values = (hdus[n].header.get(key) for n in (number, 0) for key in keys)
    return next((str(value).strip().upper() for value in values if value not in (None, "")), "")


def frame(hdus: fits.HDUList, number: int, coord: str | None, notes: list[str]) -> Any:
    """The frame that --coord or else the header names."""
    if coord is not None:
        return frame_of(coord)
    name = card(hdus, number, "COORDSYS", "COORSYS", "SKYCOORD")
    if name in ("", "UNKNOWN", "NONE"):
        notes.append("the header has no COORDSYS: assuming Galactic (--coord overrides)")
        return frame_of("G")
    try:
        return frame_of(name)
    except ValueError:
        raise ValueError(f"COORDSYS = '{name}' is unknown: pass --coord G, C or E") from None


def check_one_unit(names: list[str], units: list[str]) -> None:
    """Refuse fields that are to be combined, if they state different units."""
    if len(set(units) - {""}) > 1:
        found = ", ".join(f"{name} in {unit}" for name, unit in zip(names, units, strict=True))
        raise ValueError(f"fields that are combined need one unit, not {found}: convert them")


def rewritten(table: Any, values: dict[str, Array], omit: tuple[str, ...] = ()) -> Any:
    """The table with new values, one for each index, in some columns. Its length may change."""
    old = {name: table.data[name] for name in values}
    if not omit and all(
        (old[name].size, old[name].dtype.str[1:]) == (new.size, new.dtype.str[1:])
        and not (table.columns[name].bscale or table.columns[name].bzero)
        for name, new in values.items()
    ):
        for name, new in values.items():
            old[name][...] = new.reshape(old[name].shape)
        return table

    columns = []
    for column in table.columns:
        if column.name in values:
            new, per_row = values[column.name], np.size(old[column.name][0])
            shape = (-1, per_row) if per_row > 1 and new.size % per_row == 0 else new.shape
            (made,) = fits.ColDefs(np.empty(0, [(column.name, new.dtype, shape[1:])]))
            column = fits.Column(column.name, made.format, column.unit, array=new.reshape(shape))
        if column.name not in omit:
            columns.append(column)
    out = fits.BinTableHDU.from_columns(columns, header=table.header)
    for key in () if omit else set(table.header) & set(out.header) - {"", "COMMENT", "HISTORY"}:
        out.header.comments[key] = table.header.comments[key]
    return out


def reindexed(table: Any, key: str, index: Array, skip: list[str]) -> dict[str, Array]:
    """The other columns of an indexed table at new sorted indices, which include the old ones."""
    places = np.searchsorted(index, table.data[key].ravel())
    out = {}
    for name in table.columns.names:
        if name != key and name not in skip:
            old = np.asarray(table.data[name])
            if old.dtype.kind == "O" or old.size % len(places):
                raise ValueError(
                    f"the column {name} does not go with {key}: move it to an extension"
                )
            old = old.ravel() if old.size == len(places) else old.reshape(len(places), -1)
            out[name] = np.zeros((len(index), *old.shape[1:]), old.dtype)
            if old.dtype.kind == "f":
                out[name][:] = UNSEEN
            out[name][places] = old
    return out


def index_like(old: Array, index: Array) -> Array:
    """New indices in the type of the old, if they fit it."""
    return index.astype(old.dtype if index.max(initial=0) <= np.iinfo(old.dtype).max else np.int64)
