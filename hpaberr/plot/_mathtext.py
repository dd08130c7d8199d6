"""matplotlib's mathtext as plain Unicode, for the web page, which has no typesetter."""

import contextlib
import re
import unicodedata

_SYMBOLS = {"times": "×", "cdot": "·", "circ": "°", "degree": "°", "odot": "⊙", "ell": "ℓ"}
_SYMBOLS |= {"prime": "′", "pm": "±", "sqrt": "√", "AA": "Å", "mu": "μ", "lambda": "λ"}
_FONTS = r"\\((math|text)(rm|it|bf|sf|tt|cal|default|regular)?|rm|it|bf|left|right)(?![a-z])"
_RAISED = str.maketrans("0123456789+-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def as_unicode(text: str) -> str:
    """As in matplotlib, mathematics lies between pairs of dollar signs, and a lone one is text."""
    pieces = re.split(r"(?<!\\)\$", text)
    if len(pieces) % 2 == 0:
        return text
    pieces[1::2] = map(_mathematics, pieces[1::2])
    return "".join(pieces).replace(r"\$", "$")


def _mathematics(source: str) -> str:
    text = re.sub(_FONTS, "", source)
    text = re.sub(r"\\frac\{(.*?)\}\{(.*?)\}", r"\1/\2", text)
    text = re.sub(r"\\([A-Za-z]+)", lambda command: _symbol(command[1]), text)
    text = re.sub(r"(?<!\\)\s|\\!", "", text)  # mathtext ignores plain spaces
    text = re.sub(r"\\[,:; ]|~", " ", text)
    text = re.sub(r"([_^])(?:\{([^{}]*)\}|([^{]))", _script, text)
    return re.sub(r"[{}\\]", "", text)


def _symbol(name: str) -> str:
    case = "CAPITAL" if name[0].isupper() else "SMALL"
    with contextlib.suppress(KeyError):
        return _SYMBOLS.get(name) or unicodedata.lookup(f"GREEK {case} LETTER {name.upper()}")
    return name


def _script(match: re.Match[str]) -> str:
    """Unicode can raise and lower digits. Other scripts keep their mark, as in K_CMB."""
    mark, script = match[1], match[2] or match[3] or ""
    table = _RAISED if mark == "^" else _LOWERED
    if script in ("°", "′"):
        return script
    return script.translate(table) if all(ord(c) in table for c in script) else mark + script
