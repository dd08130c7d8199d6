"""Tables that describe a map's pixels, as BANDS does in the gamma-ray data formats."""

from collections.abc import Collection

import numpy as np
from astropy.io import fits

from . import fits_file, fits_table
from .reading import Doubt


def update(
    hdus: fits.HDUList, others: Collection[int], before: tuple[int, int], after: tuple[int, int]
) -> tuple[list[int], list[str]]:
    """Give some other tables' NSIDE and NPIX the maps' new nside and number of pixels.

    Return the extensions that changed, and doubts about any that do not describe these maps.
    """
    changed = []
    doubts: list[str] = []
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
                doubts.append(
                    Doubt(
                        f"the {key} of extension {number} ({table.name}) is not the map's, and was "
                        "left as it is: if the bands differ in their pixels, boost each alone"
                    )
                )
            elif new != old:
                values[names[key]] = fits_table.index_like(column, np.full(column.shape, new))
        if values:
            hdus[number] = fits_table.rewritten(table, values, values)
            changed.append(number)
    return changed, doubts
