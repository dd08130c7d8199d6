"""Build the Cython loops. Everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

NATIVE = Path("hpaberr", "_native")
#: Cython's code for memory views, which is otherwise compiled again into every module.
SHARED = "hpaberr._native._views"


def flags(level: str) -> list[str]:
    """No -ffast-math and no -march=native: simd.h picks the instruction set at run time."""
    if sys.platform == "win32":
        return []
    # Debugging information slows the build, so it is left out unless CFLAGS asks.
    quick = [] if "-g" in os.getenv("CFLAGS", "").split() else ["-g0"]
    return [level, "-fno-math-errno", "-fno-trapping-math", *quick]


extensions = [
    Extension(
        f"hpaberr._native.{source.stem}",
        [source.as_posix()],
        include_dirs=[NATIVE.as_posix()],
        depends=[(NATIVE / "simd.h").as_posix()],
        extra_compile_args=flags("-O3"),
    )
    for source in sorted(NATIVE.glob("*.pyx"), key=lambda path: -path.stat().st_size)
]
extensions.append(
    Extension(SHARED, [(NATIVE / "_views.c").as_posix()], extra_compile_args=flags("-O1"))
)

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build",
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            "binding": False,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
