"""Builds the C kernel. It is optional: with no compiler, the Python core takes its place."""

import platform
import sys
from pathlib import Path

from setuptools import Extension, setup

macros = [("Py_LIMITED_API", "0x030B0000")]
if platform.machine() == "x86_64" and platform.libc_ver()[0] == "glibc":
    macros.append(("EASEYE_DISPATCH_AVX2", "1"))

setup(
    ext_modules=[
        Extension(
            "dsp_fixed._kernel",
            sources=["dsp_fixed/_kernel.c", *sorted(map(str, Path("dsp_fixed/c").glob("*.c")))],
            depends=sorted(map(str, Path("dsp_fixed/c").glob("*.h"))),
            define_macros=macros,
            extra_compile_args=[] if sys.platform == "win32" else ["-O3", "-fvisibility=hidden"],
            py_limited_api=True,
            optional=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
