"""What a column of a map file holds, to judge by its name and unit alone."""

import re
from typing import NamedTuple

from .unit_names import power_in

#: The power of the sky's unit in each kind of noise.
NOISE_POWERS = {"variance": 2, "weight": -2, "rms": 1}
#: What a user may say that a column is.
ROLES = ("I", "Q", "U", *NOISE_POWERS, "counts", "temperature", "label")
#: The tag of counts that are given for each steradian, not each pixel.
DENSITY = "per solid angle"

#: Words that say nothing about which column this is.
_FILLER = r"STOKES|POLARI[SZ]ATION|POL|MAP|SKY|NOISE"
_LABEL = r"MASK(?!ED)|\bN?HITS?(MAP|COUNTS?)?\b|\bN ?OBS|\b(COUNTS?|FLAGS?|EXPOSURE|CHI ?SQ)\b"
_PLACE = r"[GE]?(LON|LAT)|(RA|DEC?)( ?J)?( 2000)?|THETA|PHI"
_INTENSITY = r"TEMP|TEMPERATURE|INTENSITY|SIGNAL|CMB"
_INDEX = r"(?<!\bH )(?<!\bLY )\b(BETA|ALPHA|INDEX|CURVATURE)\b"
_WEIGHT = r"WEI|WGH?TS?|WTS?|WEIGHTS?"
_NOISE_WORDS = {
    -2: r"IVAR|ICOV|INV(VAR|COV|ERSE)?",
    2: r"COV|COVAR|COVARIANCE|VAR|VARIANCE",
    1: r"RMS|SIGMA|S?ERR|S?ERROR|STD|STDD?EV|UNC|UNCERTAINTY",
}
_NUMBER = r"((COUNTS?|CTS?|PH|PHOTONS?|1) ?)?"
_PER_PIXEL = rf"{_NUMBER}(PIX(EL)?[ ^*(]*-1\)?|/ ?PIX(EL)?)"
_PER_SOLID_ANGLE = rf"{_NUMBER}(SR[ ^*(]*-1\)?|DEG[ ^*(]*-2\)?|/ ?(SR|DEG\W*2))"


class Role(NamedTuple):
    """What a column is. Columns that belong together have one tag.

    kind is one of:

    - "sky": a Stokes parameter, which key gives as I, Q or U;
    - "noise": the sky's, to this power of its unit. key has two letters for a matrix's element;
    - "counts": an amount in each pixel, such as a probability;
    - "temperature": that of an emitter; or its "temperature noise";
    - "label": it only moves, as a mask does. With a power, it is the noise of what its tag names;
    - "place": the pixel's own position;
    - "unknown".
    """

    kind: str
    key: str = ""
    tag: str = ""
    power: int = 0

    @property
    def is_q_or_u(self) -> bool:
        return self.kind == "sky" and self.key != "I"

    @property
    def has_own_weight(self) -> bool:
        """Whether it is boosted alone, with a Doppler weight that is not the sky's."""
        return self.kind in ("counts", "temperature")

    @property
    def is_in_matrix(self) -> bool:
        return self.kind == "noise" and len(self.key) == 2


class Name(NamedTuple):
    """A name taken apart: its Stokes letters, the power that a word gives it, and what is left."""

    key: str
    power: int | None
    words: list[str]

    @classmethod
    def parsed(cls, name: str) -> "Name":
        words = [part for word in _words(name) for part in _parts(word)]
        words = [word for word in words if not re.fullmatch(_FILLER, word)]
        powers = [power for power, pattern in _NOISE_WORDS.items() if _take(words, pattern)]
        letters = _take(words, "[ITQU]{1,2}") or ("I" if _take(words, _INTENSITY) else "")
        if letters and _take(words, _WEIGHT):
            powers.insert(0, -2)
        key = "".join(sorted(letters.replace("T", "I")))
        return cls(key, powers[0] if powers else None, words)

    @property
    def tag(self) -> str:
        return " ".join(self.words)

    @property
    def is_weight(self) -> bool:
        """Whether it is the weight of something that it does not name."""
        return any(re.fullmatch(_WEIGHT, word) for word in self.words)

    @property
    def is_index(self) -> bool:
        return bool(re.search(_INDEX, self.tag))


def role_of(name: str, unit: str = "") -> Role:
    """The role of a column such as Q_STOKES_INP, TMASK or QU_COV."""
    whole = " ".join(_words(name))
    parsed = Name.parsed(name)
    key = parsed.key
    power = parsed.power
    tag = parsed.tag
    is_hits = re.search("HIT|OBS|MASK", whole)
    if power is None and not is_hits and re.fullmatch(_PER_PIXEL, unit.strip().upper()):
        return Role("counts")
    if whole.startswith("PROB") and re.fullmatch(_PER_SOLID_ANGLE, unit.strip().upper()):
        return Role("counts", tag=DENSITY)
    if re.search(_LABEL, whole):
        return Role("label", "", tag, power) if power else Role("label")
    if re.fullmatch(_PLACE, whole):
        return Role("place")
    if parsed.is_index and power_in(unit) is None:
        return Role("label", "", tag, power or 0)
    if key and re.search(r"^(I|QU|P) (T|TEMP)\b", whole):  # Commander's I_T_MEAN
        return Role("temperature noise", power=power) if power else Role("temperature")

    by_unit = noise_power_in(unit)
    if len(key) == 2 or (power and (key or not tag)) or (parsed.is_weight and by_unit == -2):
        trusted = by_unit is not None and by_unit <= 0 and power != 1
        return Role("noise", key, tag, by_unit if trusted else power or 2)  # type: ignore[arg-type]
    if parsed.is_weight or power:
        return Role("label", "", tag, power or 0)
    return Role("sky", key, tag, 1) if key else Role("unknown")


def noise_power_in(unit: str) -> int | None:
    """The power of the sky's unit that the unit of a noise column shows, if it shows one."""
    power = power_in(unit)
    if power is None and "count" in unit.lower():  # WMAP's QQ, QU and UU count observations
        return 0
    if (power or 0) < 0 or re.match(r"\s*1?\s*/", unit):
        return -2
    return power


def assigned(word: str, name: str, guess: Role) -> Role:
    """The role that the user gives a column, which goes with those that its name suggests."""
    matches = [role for role in ROLES if role.lower() == str(word).strip().lower()]
    if not matches:
        raise ValueError(f"{name} cannot have the role {word!r}: use one of {', '.join(ROLES)}")
    (role,) = matches
    if role in ("I", "Q", "U"):
        return Role("sky", role, guess.tag if guess.kind == "sky" else "", 1)
    if role in NOISE_POWERS:
        if guess.kind == "temperature noise":
            return guess._replace(power=NOISE_POWERS[role])
        parsed = Name.parsed(name)
        return Role("noise", parsed.key, parsed.tag, NOISE_POWERS[role])
    return guess if guess.kind == role == "counts" else Role(role)


def _words(name: str) -> list[str]:
    return re.findall(r"[A-Z]+|\d+", name.upper())


def _parts(word: str) -> tuple[str, ...]:
    """Part the words that are run together in QPOL, STOKESU or COVQU."""
    glue = rf"({_FILLER}|COV|VAR|RMS|ERR|SIGMA|WEIGHT|WEI)"
    letters = "([ITQU]{1,2})"
    match = re.fullmatch(letters + glue, word) or re.fullmatch(glue + letters, word)
    return match.groups() if match and not re.fullmatch(_NOISE_WORDS[-2], word) else (word,)


def _take(words: list[str], pattern: str) -> str:
    """Remove the first word that matches, and return it."""
    word = next((word for word in words if re.fullmatch(pattern, word)), "")
    if word:
        words.remove(word)
    return word
