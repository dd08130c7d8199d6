"""The name of a column, taken apart."""

import re
from typing import NamedTuple

from ._roles import INVERSE_RMS, RMS, VARIANCE, WEIGHT, Role

#: Words that say nothing about which column this is.
_FILLER = r"STOKES|MAP|SKY|NOISE"
_POLARISATION = r"POLARI[SZ]ATION|POL"
_INTENSITY = r"TEMP|TEMPERATURE|INTENSITY|SIGNAL|CMB"
_NOISE_WORDS = {
    WEIGHT: r"IVAR|ICOV|INV(VAR|COV|ERSE)?",
    VARIANCE: r"COV|COVAR|COVARIANCE|VAR|VARIANCE",
    RMS: r"RMS|SIGMA|S?ERR|S?ERROR|STD|STDD?EV|UNC|UNCERTAINTY",
}
#: What a name may show. A bare weight may be of anything, so it is no word for noise.
_PATTERNS = {
    "hits": r"\bN?HITS?(MAP|COUNTS?)?\b|\bN ?OBS",
    "mask": r"MASK(?!ED)|\b(FLAGS?|EXPOSURE|CHI ?SQ)\b",
    "counts": r"\bCOUNTS?\b",
    "probability": r"^PROB",
    "weight": r"\b(WEI|WGH?TS?|WTS?|WEIGHTS?)\b",
    "place": r"^([GE]?(LON|LAT)|(RA|DEC?)( ?J)?( 2000)?|THETA|PHI)$",
    "index": r"(?<!\bH )(?<!\bLY )\b(BETA|ALPHA|INDEX|CURVATURE)\b",
    "temperature": r"\b(T|TEMP|TEMPERATURE)\b",
    "anything": r"^SIGNAL$",  # which several writers call whatever they store
    "emitter": r"^(I|QU|P) (T|TEMP)\b",  # Commander's I_T_MEAN
}


class Name(NamedTuple):
    """Such as Q_STOKES_INP, TMASK or QU_COV."""

    #: I, Q or U; two of them for an element of a matrix; P for Q and U alike; or none.
    stokes: str
    #: The kind of noise that one of its words names.
    noise: Role | None
    #: The other words, which columns that belong together share.
    tag: tuple[str, ...]
    #: The keys of _PATTERNS that it matches.
    shows: frozenset[str]

    @classmethod
    def parsed(cls, name: str) -> "Name":
        words = [part for word in re.findall(r"[A-Z]+|\d+", name.upper()) for part in _parts(word)]
        shows = {key for key, pattern in _PATTERNS.items() if re.search(pattern, " ".join(words))}
        words = [word for word in words if not re.fullmatch(_FILLER, word)]
        kinds = [role for role, pattern in _NOISE_WORDS.items() if _take(words, pattern)]
        if kinds == [WEIGHT, RMS] and not {"2", "SQ"} & set(words):
            kinds = [INVERSE_RMS]
        is_polarised = _take(words, _POLARISATION)
        letters = _take(words, "[ITQU]{1,2}")
        if not letters and (is_polarised or _take(words, "PP?")):
            letters = "P"
        letters = letters or ("I" if _take(words, _INTENSITY) else "")
        if _take(words, _PATTERNS["weight"]) and letters:
            kinds.insert(0, WEIGHT)
        stokes = "".join(sorted(letters.replace("T", "I")))
        return cls(stokes, kinds[0] if kinds else None, tuple(words), frozenset(shows))


def _parts(word: str) -> tuple[str, ...]:
    """Part the words that are run together in QPOL, STOKESU or COVQU."""
    glue = rf"({_FILLER}|{_POLARISATION}|COV|VAR|RMS|ERR|SIGMA|WEIGHT|WEI)"
    letters = "([ITQU]{1,2})"
    match = re.fullmatch(letters + glue, word) or re.fullmatch(glue + letters, word)
    return match.groups() if match and not re.fullmatch(_NOISE_WORDS[WEIGHT], word) else (word,)


def _take(words: list[str], pattern: str) -> str:
    """Remove the first word that matches, and return it."""
    word = next((word for word in words if re.fullmatch(pattern, word)), "")
    if word:
        words.remove(word)
    return word
