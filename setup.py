"""Build the Cython loops. Everything else is declared in pyproject.toml."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

NATIVE = Path("hpaberr", "_native")

# No -ffast-math and no -march=native: simd.h picks the instruction set at run time.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-fno-math-errno"]

extensions = [
    Extension(
        f"hpaberr._native.{source.stem}",
        [source.as_posix()],
        include_dirs=[NATIVE.as_posix()],
        depends=[(NATIVE / "simd.h").as_posix()],
        extra_compile_args=FLAGS,
    )
    for source in sorted(NATIVE.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
        },
    )
)
