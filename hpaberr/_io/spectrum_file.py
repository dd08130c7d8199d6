"""Power spectra from HEALPix's FITS files and from CAMB, CLASS, Planck or spreadsheet tables."""

import re
from pathlib import Path

import numpy as np

from .. import _checks
from .._inputs.beam_tables import counts_up
from .._inputs.unit_names import squared_temperature_in
from .._messages import Option, note, prefix_errors
from .._types import Array
from . import cards, fits_file, text_table

_ORDER = ("TT", "EE", "BB", "TE")
#: The label of the multipoles.
_L = "l"
#: The label of a column that may only number the rows.
_ROW = "row"
#: TE is negative for more than this share of the multipoles.
_OFTEN = 0.1
#: HEALPix calls E the gradient, and B the curl.
_NAMES = {
    "TT": "TT|T|TEMP|TEMPERATURE",
    "EE": "EE|GG|E|G|GRAD|GRADIENT|EMODES?",
    "BB": "BB|CC|B|CURL|BMODES?",
    "TE": "(TE|ET|TG|GT|TGRAD)(CROSSCORR)?",
    "cl": "C(L|ELL|ℓ)",
    "dl": "D(L|ELL|ℓ)",
    _L: "L|ELL|ℓ|MULTIPOLES?(L)?",
    _ROW: "INDEX|ROW|UNNAMED0|",
}


def read(path: Path, kind: str | None) -> tuple[Array, str | None]:
    """The C_l in a file, and the key of TEMPERATURES for their unit if the file states one.

    They run from l = 0, as TT or TT, EE, BB, TE, and are NaN where the file has none. kind is "cl"
    or "dl", or None if the file must tell.
    """
    hdus = fits_file.read(path) if fits_file.is_fits(path) else None
    with prefix_errors(path):
        if hdus is None:
            table = text_table.read(path)
            names = _names(table)
            columns = table.columns
            text = " ".join(table.heading)
        else:
            names, columns, text = _from_fits(hdus)
        # healpy's own layout is C_l.
        stated = _kind_named(text) or ("cl" if hdus is not None and names[0] == "TT" else None)
        if "TT" not in names and (bare := [k for k in (kind, "dl", "cl") if k and k in names]):
            names[names.index(bare[0])] = "TT"
            stated = bare[0]
        kept = np.flatnonzero(~np.isnan(columns).all(axis=1))
        l, columns, names = _multipoles(columns[kept], [names[n] for n in kept], hdus is not None)
        lmax = _checks.integer("lmax", int(l.max()), 2, _checks.MAX_LMAX)
        rows = np.full((len(columns), lmax + 1), np.nan)
        rows[:, l] = columns
        rows[:, :2] = 0
        rows = _spectra(names, rows)
        kind = kind or _kind(stated, rows[0])
    note(f"reading {path} as {'C_l' if kind == 'cl' else 'D_l'}", Option("cl_kind"))
    return rows / _to_dl(rows.shape[1]) if kind == "dl" else rows, squared_temperature_in(text)


def _to_dl(length: int) -> Array:
    l = np.maximum(np.arange(length), 1)
    return l * (l + 1) / (2 * np.pi)


def _label(word: str) -> str:
    """A key of _NAMES for a name such as 2:TT, Dl_TE, TxE or E-mode C_l; otherwise the word."""
    bare = re.sub(r"^\d+:|\[.*?\]|\(.*?\)|(?<=[TEBG])X(?=[TEBG])|[\W_]", "", word.upper())
    bare = re.sub("(UN)?LENSED|TOTAL|THEORY|BESTFIT", "", bare) or bare
    size = "(?:[CD](?:L|ELL|ℓ))?"
    for label, pattern in _NAMES.items():
        spectrum = rf"(?:{size}|[CD](?=..$))(?:{pattern}){size}"
        if re.fullmatch(spectrum if label in _ORDER else pattern, bare):
            return label
    return word


def functions_of_l(hdus: list, number: int, what: str) -> tuple[list[str], Array]:
    """The names and the values of the columns of numbers in a FITS table that is no map."""
    data = hdus[number].data
    names = [name for name in hdus[number].columns.names if len(data)]
    names = [name for name in names if data[name].dtype.kind in "iuf"]
    # anafast copies the map's cards into a spectrum's header, so they alone do not tell.
    nside = cards.card(hdus, number, "NSIDE")
    sizes = {data[name].size for name in names}
    is_map = nside.isdecimal() and sizes == {12 * int(nside) ** 2}
    if len(sizes) != 1 or is_map or cards.card(hdus, number, "INDXSCHM") == "EXPLICIT":
        raise ValueError(f"it holds no {what}: write one with healpy.write_cl")
    return names, np.array([data[name].ravel() for name in names], float)


def _from_fits(hdus: list) -> tuple[list[str], Array, str]:
    tables = fits_file.tables(hdus)
    if not tables:
        raise ValueError("it holds no spectrum: write one with healpy.write_cl")
    names, columns = functions_of_l(hdus, tables[0], "spectrum")
    if len(tables) > 1:
        note(f"the spectra are from extension {tables[0]}, the first of {len(tables)} tables")
    text = " ".join(f"{name} {hdus[tables[0]].columns[name].unit or ''}" for name in names)
    return [_label(name) for name in names], columns, text


def _names(table: text_table.TextTable) -> list[str]:
    """The labels of the columns, from the last line of the heading that has one for each."""
    count = len(table.columns)
    for line in reversed(table.heading):
        line = re.sub(r"\[.*?\]|\(.*?\)|[#%!]", " ", line)
        for separator in (table.separator, " ", ","):
            names = [_label(word) for word in text_table.cells(line, separator)]
            if len(names) == count - 1 and _L in names:  # R gives its row numbers no name
                names.insert(0, _ROW)
            if len(names) == count and set(names) & {*_ORDER, _L}:
                return names
    return [""] * count


def _multipoles(
    columns: Array, names: list[str], from_zero: bool
) -> tuple[Array, Array, list[str]]:
    """The l of each row, and the columns and names that remain."""
    counters = [n for n, column in enumerate(columns) if counts_up(column)]
    rest = [n for n in range(len(columns)) if n not in counters]
    at = names.index(_L) if _L in names else counters[-1] if counters else None
    if not rest:
        raise ValueError("it holds no spectrum: give a column of TT beside l")
    blank = not np.nan_to_num(columns[rest[0], :2]).any()  # as the monopole and the dipole are
    if at is None and (from_zero or blank):
        return np.arange(columns.shape[1]), columns, names
    if at not in counters:
        raise ValueError("it needs a column of l that counts up by one, with no bins")
    l = columns[at].astype(np.int64)
    if names[at] != _L and l[0] == 1 and (blank or (from_zero and names[at] == _ROW)):
        note("its first column counts the rows from 1: taking the first row as l = 0")
        l -= 1
    elif names[at] == _ROW and l[0] < 2 and not (blank or from_zero):
        raise ValueError("its first column numbers the rows, and may not be l: add a column of l")
    return l, columns[rest], [names[n] for n in rest]


def _spectra(names: list[str], rows: Array) -> Array:
    """The rows of TT, or of TT, EE, BB and TE."""
    if not set(names) & set(_ORDER):
        names = _guessed(np.nan_to_num(rows))
        if len(names) > 1:
            note(f"the spectra have no names: by their signs and sizes they are {', '.join(names)}")
        elif len(rows) > 1:
            note("the spectra have no names: taking the first as TT")
    if "TT" not in names:
        raise ValueError("it has no TT column: give a table that has one")
    if repeated := [name for name in _ORDER if names.count(name) > 1]:
        note(f"several columns are {', '.join(repeated)}: taking the first of each")
    if not {"EE", "TE"} <= set(names):
        return rows[[names.index("TT")]]
    if "BB" not in names:
        note("the spectra have no BB: taking it as zero")
    return np.array(
        [rows[names.index(n)] if n in names else np.zeros(rows.shape[1]) for n in _ORDER]
    )


def _guessed(rows: Array) -> list[str]:
    """The codes differ in where they put TE, but it alone changes sign, and TT > EE > BB."""
    first_four = range(min(len(rows), 4))
    # A measured EE or BB dips below zero too, but seldom, or by little.
    signed = [n for n in first_four[1:] if rows[n].max() > 0 and np.mean(rows[n] < 0) > _OFTEN]
    signed = signed or [n for n in first_four[1:] if rows[n].min() < 0 < rows[n].max()]
    if not signed:
        return ["TT"]
    te = max(signed, key=lambda n: np.abs(rows[n]).sum())
    others = [n for n in first_four if n != te]
    sizes = [abs(rows[n].sum()) for n in others]
    if len(others) < 2 or not sizes[0] > 10 * sizes[1] > 0:
        return ["TT"]
    # Old CAMB's scalar spectra have the lensing potential in the place of BB.
    with_bb = len(others) > 2 and 3 * sizes[2] < sizes[1]
    names = ["TT", "EE", "BB" if with_bb else "another"][: len(others)]
    names.insert(te, "TE")
    return names


def _kind_named(text: str) -> str | None:
    text = text.lower().replace("ell", "l").replace("ℓ", "l").replace("\\", "")
    if re.search(r"l\s*\*?\s*\(\s*l\s*\+\s*1\s*\)|(?<![a-z])d_?\{?l(?:tt|(?![a-z]))", text):
        return "dl"
    return "cl" if re.search(r"(?<![a-z])c_?\{?l(?:tt|(?![a-z]))", text) else None


def _kind(stated: str | None, tt: Array) -> str:
    """What the file says and the CMB's shape shows, if they do not conflict."""
    shown = None
    (known,) = np.nonzero(np.isfinite(tt) & (tt > 0))
    plateau = known[(known >= 5) & (known < 30)]
    first_peak = known[(known >= 190) & (known < 250)]
    if len(tt) > 250 and plateau.size and first_peak.size:
        for kind, dl in (("dl", tt), ("cl", tt * _to_dl(len(tt)))):
            if 3 < dl[first_peak].mean() / dl[plateau].mean() < 12:
                shown = kind
    kinds = {kind for kind in (stated, shown) if kind}
    if len(kinds) != 1:
        raise ValueError(
            "cannot tell whether it holds C_l or D_l = l(l+1)C_l/2π: use "
            f"{Option('cl_kind', 'cl')} or {Option('cl_kind', 'dl')}"
        )
    return kinds.pop()
