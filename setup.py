"""Build each `cython_ext/NAME.pyx` as `asrport._native.NAME`, and install `cli/` as `asrport.cli`."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

KERNELS = Path("cython_ext")
FLAGS = ["/O2", "/std:c++17"] if sys.platform == "win32" else ["-O3", "-g0", "-std=c++17", "-fno-math-errno"]
EXTRA_FLAGS = os.environ.get("ASRPORT_BUILD_FLAGS", "").split()  # unlike CFLAGS, these come last and so win
DIRECTIVES = {"language_level": 3, "boundscheck": False, "wraparound": False, "cdivision": True}

extensions = [
    Extension(
        f"asrport._native.{source.stem}",
        [source.as_posix()],
        include_dirs=[str(KERNELS)],
        depends=[header.as_posix() for header in sorted(KERNELS.glob("*.h"))],
        extra_compile_args=FLAGS + EXTRA_FLAGS,
        extra_link_args=EXTRA_FLAGS,
        language="c++",
    )
    for source in sorted(KERNELS.glob("*.pyx"))
]

setup(
    packages=[*find_packages(include=["asrport", "asrport.*"]), "asrport.cli"],
    package_dir={"asrport": "asrport", "asrport.cli": "cli"},
    package_data={"asrport": ["py.typed", "**/*.pyi", "**/*.tsv", "seed/*"]},
    include_package_data=False,
    ext_modules=cythonize(extensions, build_dir="build", include_path=[str(KERNELS)], compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": 2}},
)
