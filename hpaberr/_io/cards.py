"""What a header says of the ordering and the frame, in the standard cards or in any like them."""

import re
from collections.abc import Iterator
from typing import Any

from astropy import coordinates
from astropy.io import fits

from .._inputs.frames import frame_of
from .._messages import Option, note

_FRAME_CARDS = ("COORDSYS", "COORSYS", "SKYCOORD", "COORD", "COORDTYP")
#: These give the equatorial system. They stand in many a Galactic file too, for its RA and DEC.
_SYSTEM_CARDS = ("RADESYS", "RADECSYS")
_LIKE_A_FRAME_CARD = "COOR|FRAME|CSYS|SYSTEM|SKYSYS|^CTYPE"
_LIKE_AN_ORDERING_CARD = "ORDERING|NEST|SCHEME|RING$|^(PIX|HPX?)?_?ORDER$"
_LETTERS = {"G": "GAL|GLON|GLAT", "C": "CEL|EQ|J2000|RA.?DEC|RA--|DEC-", "E": "ECL|ELON|ELAT"}
_UNSTATED = ("", "UNKNOWN", "NONE")


def card(hdus: fits.HDUList, number: int, *keys: str) -> str:
    """A card of that extension or else the primary header, in upper case; empty if it is absent."""
    values = (hdus[n].header.get(key) for n in (number, 0) for key in keys)
    return next((str(value).strip().upper() for value in values if value not in (None, "")), "")


def _cards(hdus: fits.HDUList, number: int) -> Iterator[tuple[Any, str, str]]:
    """The header, key and upper-case text of each card that might describe the pixels."""
    for header in (hdus[number].header, hdus[0].header):
        for key, value in list(header.items()):
            if not re.fullmatch(r"|COMMENT|HISTORY|EXTNAME|T[A-Z]{3,4}\d+", key):
                yield header, key, str(value).strip().upper()


def nside_cards(hdus: fits.HDUList, number: int) -> list[str]:
    """The keys that may give the nside, such as DESI's HPXNSIDE, with NSIDE itself first."""
    keys = [key for _, key, _ in _cards(hdus, number) if re.search("NSIDE$", key.upper())]
    return sorted(keys, key=lambda key: key != "NSIDE")


def _follow(keys: list[str], taken: str, standard: str, option: Option, agree: bool) -> None:
    """Refuse cards that disagree, and say so if the one that is followed is not the standard."""
    if not agree:
        raise ValueError(f"the cards {', '.join(keys)} disagree: say which holds, with {option}")
    if keys[0] != standard:
        note(f"taking the map {taken}, from the card {keys[0]}", option)


def _says_nested(key: str, text: str) -> bool | None:
    """What a card says of the ordering, or None if it says nothing."""
    if text in ("RING", "NEST", "NESTED"):
        return text != "RING"
    named = re.search("NEST(ED)?$|(?<![A-Z])(HPX?|IS)?RING$", key.upper())
    if named and text.strip(".") in ("T", "TRUE", "1", "F", "FALSE", "0"):
        return (text.strip(".")[0] in "T1") == named[0].startswith("NEST")
    return None


def _is_about_this_map(key: str, has_standard_card: bool) -> bool:
    """Beside ORDERING, a card such as INORDER may be about another file."""
    return not has_standard_card or bool(re.search(_LIKE_AN_ORDERING_CARD, key.upper()))


def is_nested(hdus: fits.HDUList, number: int) -> bool | None:
    """The ordering that the header gives, if it gives one."""
    ordering = card(hdus, number, "ORDERING")
    stated = {"ORDERING": _says_nested("", ordering)} if ordering else {}
    if None in stated.values():
        raise ValueError(
            f"ORDERING = '{ordering}' is not supported: convert the map to RING or NESTED, or if "
            f"it is one of those, use {Option('nest')}"
        )
    for _, key, text in _cards(hdus, number):
        says = _says_nested(key, text)
        if says is not None and _is_about_this_map(key, bool(ordering)):
            stated.setdefault(key, says)
    if not stated:
        return None
    nest = next(iter(stated.values()))
    taken = f"as {'NESTED' if nest else 'RING'}"
    _follow(list(stated), taken, "ORDERING", Option("nest"), len(set(stated.values())) == 1)
    return nest


def correct_ordering(hdus: fits.HDUList, number: int, nest: bool) -> None:
    """State the ordering in the standard card, and correct any other that gives it."""
    word = "NESTED" if nest else "RING"
    has_standard_card = bool(card(hdus, number, "ORDERING"))
    for header, key, text in _cards(hdus, number):
        if _is_about_this_map(key, has_standard_card) and _says_nested(key, text) is (not nest):
            is_flag = text not in ("RING", "NEST", "NESTED")
            header[key] = text.strip(".")[0] not in "T1" if is_flag else word
    if _says_nested("", str(hdus[number].header.get("ORDERING")).strip().upper()) is not nest:
        hdus[number].header["ORDERING"] = word


def _letters_in(text: str) -> list[str]:
    """The frames that some words name. J2000 is equatorial only if nothing else is named."""
    words = [word for word in re.findall(r"[\w/-]+", text) if word not in ("EQUINOX", "J2000")]
    found = (key for word in words for key, start in _LETTERS.items() if re.match(start, word))
    return list(dict.fromkeys(found))


def _frame_named(text: str) -> Any:
    letter = next((key for key, start in _LETTERS.items() if re.match(start, text)), None)
    try:
        return frame_of([*_letters_in(text), letter][0] if letter else text)
    except ValueError:
        return None


def _at_equinox(frame: Any, system: str, equinox: str) -> Any:
    """An equatorial or ecliptic frame, precessed if the header's equinox is not J2000."""
    year = re.fullmatch(r"[BJ]?(\d{4}(\.\d*)?)", equinox)
    if frame.name == "fk4" or (frame.name in ("icrs", "fk5") and system.startswith("FK4")):
        return coordinates.FK4(equinox=f"B{year[1] if year else 1950}")
    if not year or float(year[1]) == 2000 or system == "ICRS" or frame.name == "galactic":
        return frame
    if "ecliptic" in frame.name:
        return type(frame)(equinox=f"J{year[1]}")
    # With no system named, an equinox before 1984 is FK4's (FITS standard 4.0, section 8.3).
    if float(year[1]) < 1984 and not system and frame.name != "fk5":
        return coordinates.FK4(equinox=f"B{year[1]}")
    return coordinates.FK5(equinox=f"J{year[1]}")


def stated_frame(hdus: fits.HDUList, number: int) -> Any:
    """The frame that the header gives, or None."""
    name = card(hdus, number, *_FRAME_CARDS)
    system = card(hdus, number, *_SYSTEM_CARDS)
    stated = {} if name in _UNSTATED else {"COORDSYS": _frame_named(name)}
    if None in stated.values() or len(_letters_in(name)) > 1:
        raise ValueError(
            f"COORDSYS = '{name}' is unknown or names two frames: use {Option('coord')}"
        )
    unread = []
    for _, key, text in _cards(hdus, number):
        if key not in _FRAME_CARDS + _SYSTEM_CARDS and re.search(_LIKE_A_FRAME_CARD, key.upper()):
            if (named := _frame_named(text)) is not None:
                stated.setdefault(key, named)
            elif text not in _UNSTATED:
                unread.append(f"{key} = '{text}'")
    if not stated and re.match("ICRS|FK[45]", system):
        stated[next(key for key in _SYSTEM_CARDS if card(hdus, number, key))] = frame_of("C")
    equinox = card(hdus, number, "EQUINOX", "EPOCH")
    if not stated:
        unread += [f"RADESYS = '{system}'"] if system not in _UNSTATED else []
        unread += [f"the equinox {equinox}"] if equinox not in _UNSTATED else []
        if unread:
            raise ValueError(
                f"{', '.join(unread)} may give the frame, but does not settle it: use "
                f"{Option('coord')}"
            )
        return None

    frame = next(iter(stated.values()))
    kinds = {"icrs" if one.name.startswith("fk") else one.name for one in stated.values()}
    in_words = re.search(r"\b[BJ]\d{4}(\.\d*)?", name)
    unprecessed = frame
    frame = _at_equinox(frame, system, equinox or (in_words[0] if in_words else ""))
    # The standard makes EPOCH an old name for EQUINOX, but many mean the date of their data by it.
    is_from_epoch = equinox and not card(hdus, number, "EQUINOX")
    if is_from_epoch and "1950" not in equinox and not frame.is_equivalent_frame(unprecessed):
        note(f"EPOCH = {equinox} was taken as the equinox", Option("coord"))
    _follow(list(stated), f"to be in {frame.name}", "COORDSYS", Option("coord"), len(kinds) == 1)
    return frame


def frame(hdus: fits.HDUList, number: int, coord: Any) -> Any:
    """The frame that the user gives, or else the header, or else Galactic."""
    if coord is not None:
        return frame_of(coord)
    if (stated := stated_frame(hdus, number)) is not None:
        return stated
    name = card(hdus, number, *_FRAME_CARDS)
    cause = f"COORDSYS = '{name}' names no frame" if name else "the header has no COORDSYS"
    note(f"{cause}: assuming Galactic", Option("coord"))
    return frame_of("G")


def correct_frame(hdus: fits.HDUList, number: int, true: Any) -> None:
    """State the frame in the standard card, and correct any such card that names another."""
    letter = next((key for key in _LETTERS if frame_of(key).is_equivalent_frame(true)), true.name)
    for header, key, text in _cards(hdus, number):
        stated = _frame_named(text) if key in _FRAME_CARDS else true
        if stated is None or not stated.is_equivalent_frame(true):
            header[key] = letter
    if not card(hdus, number, *_FRAME_CARDS):
        hdus[number].header["COORDSYS"] = letter
