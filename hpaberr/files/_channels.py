"""The frequency and the beam of each table, from the user's options and the headers."""

import dataclasses
import functools
import os
from typing import Any

from astropy.io import fits

from .._inputs.beams import for_band
from .._inputs.doppler import is_cmb
from .._inputs.units import gigahertz
from .._io import beam_file, channel
from .._messages import Option, note
from ._options import FileOptions


def _frequencies(hdus: fits.HDUList, numbers: list[int], options: FileOptions) -> dict[int, Any]:
    """The frequency, or None, of each of some tables.

    One that states none is at that of the first, as the noise or the Q and U of a sky may be.
    """
    found = dict.fromkeys(numbers, options.frequency)
    if not options.as_mask and options.doppler_weight is None:
        stated = [channel.frequency_of(hdus, number) for number in numbers]
        if options.frequency is None:
            found = {
                n: stated[0] if nu is None else nu for n, nu in zip(numbers, stated, strict=True)
            }
        elif not options.force:
            channel.check_frequency([nu for nu in stated if nu is not None], options.frequency)
    if not is_cmb(options.spectrum) and any(one is None for one in found.values()):
        raise ValueError(
            f"{Option('spectrum')} needs the frequency of the map: add {Option('frequency')}"
        )
    return found


def options_of_tables(
    hdus: fits.HDUList, numbers: list[int], options: FileOptions, *, scalars: int
) -> tuple[dict[int, FileOptions], str]:
    """The options of each table, and words that say what was read from a beam's file.

    scalars is the number of the file's skies if none is polarised, and otherwise 0.
    """
    sources = []

    @functools.cache
    def read_beam(band: float | None) -> Any:
        rows, source = beam_file.read(
            options.beam, options.beam_field, band, scalars=scalars, force=options.force
        )
        sources.append(source)
        return rows

    own = {}
    for number, frequency in _frequencies(hdus, numbers, options).items():
        # A table's own band chooses its beam, even if the user gave a weight.
        band = channel.frequency_of(hdus, number) if frequency is None else frequency
        if isinstance(options.beam, str | os.PathLike):
            beam = read_beam(None if band is None else gigahertz(band))
        else:
            beam = for_band(options.beam, band)
        if frequency is not None and options.frequency is None:
            note(f"taking the frequency {frequency:g} from the header", Option("doppler_weight"))
        own[number] = dataclasses.replace(options, frequency=frequency, beam=beam)
    return own, "; ".join(sources)
