"""The layers of docs/architecture.md."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import hpaberr

PACKAGE = Path(hpaberr.__file__).parent
#: From the bottom up. Within one line, a module may import those before it.
LAYERS = """
    _version _types _messages _pickles _machine _checks _threads _solver
    _native
    _sphere
    _lorentz
    _inputs
    velocity frequency geometry monopole sample kernel
    _alm_routes
    _map_routes
    _kinematic _map_boost alm maps spectra estimate
    _io files plot cli
    _released __init__ __main__
"""
HEIGHT = {name: height for height, name in enumerate(LAYERS.split())}


def imports(source, package):
    """The full name of everything that the source imports, at any depth."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def upward(source, package, layer):
    names = (name.split(".") for name in imports(source, package))
    ours = {[*name, "__init__"][1] for name in names if name[0] == "hpaberr"}
    return {name for name in ours if HEIGHT.get(name, HEIGHT["__init__"]) > HEIGHT[layer]}


def modules():
    for path in [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pyi")]:
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        yield path, path.read_text("utf-8"), ".".join(["hpaberr", *parts[:-1]]), parts[0]


def test_imports_point_down():
    assert {path: up for path, *module in modules() if (up := upward(*module))} == {}


def test_an_upward_import_is_noticed():
    for line in (
        "from ..maps import boost_map",
        "if x:\n from .. import maps",
        "import hpaberr",
    ):
        assert upward(line, "hpaberr._sphere", "_sphere")


def test_ducc0_stays_in_its_layer():
    users = {
        layer
        for _, source, package, layer in modules()
        if any(name.startswith("ducc0") for name in imports(source, package))
    }
    assert users == {"_sphere"}
