"""Build the extensions; pyproject.toml has everything else."""

import os
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("SKCONCORD_CHECKED") == "1"
BUILD = "build/checked" if CHECKED else "build/release"
NATIVE = Path("skconcord/_native")
# Cython's support for memoryviews, compiled once and not into every module.
SHARED = "skconcord._native._shared"

# No fused multiply-add: every instruction set then gives the same bits.
FLAGS = ["-O3", "-g0", "-fno-wrapv", "-fno-trapping-math", "-ffp-contract=off"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
if CHECKED:
    FLAGS += ["-O1", "-g", *SANITIZERS]


def extensions(names, suffix="", flags=()):
    """Translate the named modules, each suffix in a folder of its own."""
    modules = [
        Extension(
            f"skconcord._native.{name}{suffix}",
            [str(NATIVE / f"{name}.pyx")],
            include_dirs=[numpy.get_include()],
            define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
            extra_compile_args=[*FLAGS, *flags],
            extra_link_args=SANITIZERS if CHECKED else [],
        )
        for name in names
    ]
    if not suffix:
        modules.append(Extension(SHARED, [], extra_compile_args=["-O1", "-g0"]))
    directives = {
        "language_level": 3,
        "boundscheck": CHECKED,
        "initializedcheck": CHECKED,
        "wraparound": False,
        "cdivision": True,
        "auto_pickle": False,
    }
    return cythonize(
        modules,
        build_dir=f"{BUILD}/c{suffix}",
        compiler_directives=directives,
        shared_utility_qualified_name=SHARED,
    )


modules = extensions(sorted(path.stem for path in NATIVE.glob("*.pyx")))
if sysconfig.get_platform().endswith("x86_64"):
    # The hot modules are built twice; _native/dispatch.py picks one at run time.
    modules += extensions(["counter", "sigmoid"], "_avx2", ["-mavx2", "-mpopcnt"])

setup(
    ext_modules=modules,
    options={"build": {"build_base": BUILD}, "build_ext": {"parallel": os.cpu_count()}},
)
