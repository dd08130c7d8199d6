"""Tables that describe a map's pixels, as BANDS does in the gamma-ray data formats."""

from collections.abc import Collection

import numpy as np
from astropy.io import fits

from .._messages import note
from . import fits_file, fits_table


def stated_nside(hdus: fits.HDUList, number: int) -> int | None:
    """The NSIDE column of a map's table of bands. In these formats it overrides the card."""
    name = str(hdus[number].header.get("BANDSHDU", "BANDS")).strip().upper()
    for table in (hdus[n] for n in fits_file.tables(hdus) if hdus[n].name.upper() == name):
        if "NSIDE" not in map(str.upper, table.columns.names) or not len(table.data):
            return None
        nsides = fits_table.whole_numbers(np.unique(table.data["NSIDE"]))
        if nsides is None or len(nsides) > 1:
            raise ValueError(f"the NSIDE column of {name} is not one number: write each band alone")
        return int(nsides[0])
    return None


def update(
    hdus: fits.HDUList, others: Collection[int], before: tuple[int, int], after: tuple[int, int]
) -> list[int]:
    """Give some other tables' NSIDE and NPIX the maps' new nside and number of pixels.

    Return the extensions that changed.
    """
    changed = []
    for number in fits_file.tables(hdus):
        table = hdus[number]
        names = {name.upper(): name for name in table.columns.names}
        if number not in others or not len(table.data):
            continue
        values = {}
        for key, old, new in zip(("NSIDE", "NPIX"), before, after, strict=True):
            if key not in names:
                continue
            column = table.data[names[key]]
            if key == "NPIX" and np.all(column == 12 * before[0] ** 2):  # it counts the whole sky
                old = 12 * before[0] ** 2
                new = 12 * after[0] ** 2
            if not np.all(column == old):
                note(
                    f"the {key} of extension {number} ({table.name}) is not the map's, and was "
                    "left as it is"
                )
            elif new != old:
                values[names[key]] = fits_table.index_like(column, np.full(column.shape, new))
        if values:
            hdus[number] = fits_table.rewritten(table, values, values)
            changed.append(number)
    return changed
