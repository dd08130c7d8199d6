"""What a column of a map file holds, to judge by its name and unit."""

import re
from typing import NamedTuple

#: Words that say nothing about which column this is.
_FILLER = r"STOKES|POLARI[SZ]ATION|POL|MAP|SKY|NOISE"
_LABEL = r"MASK(?!ED)|\bN?HITS?(MAP|COUNTS?)?\b|\bN ?OBS|\b(COUNTS?|FLAGS?|EXPOSURE|CHI ?SQ)\b"
_PLACE = r"[GE]?(LON|LAT)|(RA|DEC?)( ?J)?( 2000)?|THETA|PHI"
_INTENSITY = r"TEMP|TEMPERATURE|INTENSITY|SIGNAL|CMB"
#: The power of the sky's unit in each kind of noise column.
_POWERS = {
    -2: r"IVAR|ICOV|INV(VAR|COV|ERSE)?",
    2: r"COV|COVAR|COVARIANCE|VAR|VARIANCE",
    1: r"RMS|SIGMA|S?ERR|S?ERROR|STD|STDD?EV|UNC|UNCERTAINTY",
}


class Role(NamedTuple):
    """A "sky", its "noise", a "label" such as a mask, a pixel's own "place", or "unknown".

    key is I, Q or U, or two of them for a covariance, or empty. Columns that belong together have
    one tag. The column takes the Doppler factor to this power.
    """

    kind: str
    key: str = ""
    tag: str = ""
    power: int = 0

    @property
    def is_q_or_u(self) -> bool:
        return self.kind == "sky" and self.key != "I"


def role_of(name: str, unit: str = "") -> Role:
    """The role of a column such as Q_STOKES_INP, TMASK or QU_COV."""
    words = re.findall(r"[A-Z]+|\d+", name.upper())
    if re.search(_LABEL, " ".join(words)):
        return Role("label")
    if re.fullmatch(_PLACE, " ".join(words)):
        return Role("place")
    words = [part for word in words for part in _parts(word) if not re.fullmatch(_FILLER, part)]
    powers = [power for power, pattern in _POWERS.items() if _take(words, pattern)]
    key = _take(words, "[ITQU]{1,2}") or ("I" if _take(words, _INTENSITY) else "")
    key, tag = "".join(sorted(key.replace("T", "I"))), " ".join(words)
    inverse = powers != [1] and re.search(r"K\w*\)?[\s^*(]*-\s*2|^\s*1?\s*/", unit)
    if len(key) == 2 or (powers and (key or not tag)) or (inverse and "WEIGHT" in tag):
        counted = "count" in unit.lower()  # WMAP's QQ, QU and UU are numbers of observations
        return Role("noise", key, tag, 0 if counted else -2 if inverse else [*powers, 2][0])
    if "WEIGHT" in tag or powers:  # the noise of something else, which the tag names
        return Role("label", "", tag, [*powers, 0][0])
    return Role("sky", key, tag, 1) if key else Role("unknown")


def _parts(word: str) -> tuple[str, ...]:
    """Part the words that are run together in QPOL, STOKESU or COVQU."""
    glue = rf"({_FILLER}|COV|VAR|RMS|ERR|SIGMA)"
    match = re.fullmatch(rf"([ITQU]{{1,2}}){glue}", word) or re.fullmatch(
        rf"{glue}([ITQU]{{1,2}})", word
    )
    return match.groups() if match and not re.fullmatch(_POWERS[-2], word) else (word,)


def _take(words: list[str], pattern: str) -> str:
    """Remove the first word that matches, and return it."""
    word = next((word for word in words if re.fullmatch(pattern, word)), "")
    if word:
        words.remove(word)
    return word
