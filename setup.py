"""Build the extensions; pyproject.toml has everything else.

SKCONCORD_PLAIN_C=1 builds without any extension of the C language, as MSVC does.
SKCONCORD_CHECKED=1 adds bounds checks and sanitizers.
"""

import copy
import gc
import os
import shutil
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PLAIN_C = os.environ.get("SKCONCORD_PLAIN_C") == "1"
CHECKED = os.environ.get("SKCONCORD_CHECKED") == "1"
BUILD = f"build/{'checked' if CHECKED else 'release'}{'-plain' if PLAIN_C else ''}"
NATIVE = Path("skconcord/_native")
# Cython's support for memoryviews, compiled once and not into every module.
SHARED = "skconcord._native._shared"
# These are also built for AVX2; _native/dispatch.py picks one build at run time.
HOT = ["bitsets", "counter", "linear", "masked", "permuted", "solver", "sigmoid"]
# These run no slower at a lower level of optimisation, and compile much sooner.
COLD = ["cpu", "fenwick", "particles", "qproduct", "statistic"]
LEVELS = {"_shared": "-Og"} | dict.fromkeys(COLD, "-O1")

# No fused multiply-add: every instruction set then gives the same bits.
GNU_FLAGS = ["-g0", "-fno-wrapv", "-ffp-contract=off"]
GNU_FLAGS += ["-fno-trapping-math", "-fno-math-errno"]
MSVC_FLAGS = ["/O2", "/std:c11", "/fp:precise"]
# Processors differ in the integer that they make of a float out of range.
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow"]
SANITIZERS += ["-fno-sanitize-recover=all"]


class BuildExtensions(build_ext):
    """Choose the flags once the compiler is known."""

    def build_extension(self, extension):
        extension = copy.copy(extension)
        if self.compiler.compiler_type == "msvc":
            extension.extra_compile_args = MSVC_FLAGS
        else:
            flags = [LEVELS.get(short_name(extension), "-O3"), *GNU_FLAGS]
            extension.extra_compile_args = flags + extension.extra_compile_args
            if CHECKED:
                extension.extra_compile_args += ["-O1", "-g", *SANITIZERS]
                extension.extra_link_args = SANITIZERS
        super().build_extension(extension)


def short_name(module):
    """Return the last part of a module's name."""
    return module.name.rpartition(".")[2]


def translate():
    """Turn every module into C."""
    gc.disable()  # Cython makes little garbage, and the search for it takes a third
    macros = [("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")]
    modules = [
        Extension(
            ".".join(path.with_suffix("").parts),
            [path.as_posix()],
            include_dirs=[str(NATIVE / "support"), numpy.get_include()],
            define_macros=macros + [("SKCONCORD_PLAIN_C", "1")] * PLAIN_C,
            depends=[(NATIVE / "support/compiler.h").as_posix()],
        )
        for path in sorted(NATIVE.rglob("*.pyx"))
    ]
    directives = {
        "language_level": 3,
        "boundscheck": CHECKED,
        "initializedcheck": CHECKED,
        "wraparound": False,
        "cdivision": True,
        "auto_pickle": False,
        "binding": False,  # plain built-in functions compile a fifth sooner
        "emit_code_comments": CHECKED,
        "freethreading_compatible": True,
    }
    return cythonize(
        [Extension(SHARED, []), *modules],
        build_dir=f"{BUILD}/c",
        compiler_directives=directives,
        shared_utility_qualified_name=SHARED,
        nthreads=os.cpu_count(),
    )


def for_avx2(module):
    """Compile a module's C again, under another name."""
    name = short_name(module)
    source = Path(module.sources[0])
    twin = copy.deepcopy(module)
    twin.name += "_avx2"
    # A copy, because an object file is named after its source.
    twin.sources = [str(shutil.copy2(source, source.with_stem(f"{name}_avx2")))]
    twin.define_macros += [(f"PyInit_{name}", f"PyInit_{name}_avx2")]
    twin.extra_compile_args += ["-mavx2", "-mpopcnt"]
    return twin


if __name__ == "__main__":  # the processes that translate may import this file
    modules = translate()
    # This leaves out Windows, whose platform is "win-amd64", and universal2.
    if sysconfig.get_platform().endswith("x86_64") and not PLAIN_C:
        modules += [for_avx2(m) for m in modules if short_name(m) in HOT]
    # The longest first, so that the cores finish together.
    modules.sort(key=lambda module: -os.path.getsize(module.sources[0]))
    setup(
        ext_modules=modules,
        cmdclass={"build_ext": BuildExtensions},
        options={
            "build": {"build_base": BUILD},
            "build_ext": {"parallel": os.cpu_count()},
        },
    )
