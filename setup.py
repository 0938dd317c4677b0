"""Build each `cython_ext/NAME.pyx` as `asrport._native.NAME`, and install `cli/` as `asrport.cli`."""

import os
import re
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

KERNELS = Path("cython_ext")
RUNTIME = "asrport._native.runtime"  # Cython's memoryviews, compiled once and not in every kernel
IS_MSVC = sys.platform == "win32"
FLAGS = ["/O2", "/utf-8"] if IS_MSVC else ["-O3", "-g0", "-fno-math-errno"]
STANDARD = "/std:c++17" if IS_MSVC else "-std=c++17"
EXTRA_FLAGS = os.environ.get("ASRPORT_BUILD_FLAGS", "").split()  # unlike CFLAGS, these come last and so win
DIRECTIVES = {"language_level": 3, "boundscheck": False, "wraparound": False, "cdivision": True}


def headers_of(source: Path) -> set[Path]:
    """All that a source names, directly or not, so that a change compiles only the kernels that it reaches."""
    found: set[Path] = set()
    waiting = [source]
    while waiting:
        names = re.findall(r'"(\w+\.(?:h|pxi))"', waiting.pop().read_text(encoding="utf-8"))
        new = {KERNELS / name for name in names if (KERNELS / name).exists()} - found
        found |= new
        waiting += new
    return found


kernels = [
    Extension(
        f"asrport._native.{source.stem}",
        [source.as_posix()],
        include_dirs=[str(KERNELS)],
        depends=[header.as_posix() for header in sorted(headers_of(source))],
        extra_compile_args=[STANDARD, *FLAGS, *EXTRA_FLAGS],
        extra_link_args=EXTRA_FLAGS,
        language="c++",
    )
    for source in sorted(KERNELS.glob("*.pyx"), key=lambda path: -path.stat().st_size)  # the slowest starts first
]
runtime = Extension(RUNTIME, [], extra_compile_args=FLAGS + EXTRA_FLAGS, extra_link_args=EXTRA_FLAGS)

setup(
    packages=[*find_packages(include=["asrport", "asrport.*"]), "asrport.cli"],
    package_dir={"asrport": "asrport", "asrport.cli": "cli"},
    package_data={"asrport": ["py.typed", "**/*.pyi", "seed/*", "neural_seed/*"]},
    include_package_data=False,
    ext_modules=cythonize(
        [*kernels, runtime],
        build_dir="build",
        include_path=[str(KERNELS)],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=RUNTIME,
    ),
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
)
