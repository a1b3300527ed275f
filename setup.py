"""Compiles the order path with mypyc where a C compiler works. ROUNDLOT_PLAIN=1 skips that."""

import os
import sys
import tempfile
from pathlib import Path

from setuptools import find_packages, setup

sys.path.insert(0, str(Path(__file__).parent))

from compiling.extensions import JoinedBuild, compiler_works, extensions
from compiling.progress import announce

DATA_FOLDERS = {"gateways.shipped": "config", "gateways.manual": "docs"}


def compiles():
    if os.environ.get("ROUNDLOT_PLAIN") or "editable_wheel" in sys.argv:
        return False
    if not {"bdist_wheel", "build_ext", "build", "install"} & set(sys.argv):
        return False
    if not compiler_works():
        announce("no working C compiler, so installing as plain Python")
        return False
    return True


# A fresh build folder each time: a stale compiled module would shadow its newer source.
with tempfile.TemporaryDirectory() as build:
    setup(
        packages=[*find_packages(include=["exchange*", "gateways*", "roundlot"]), *DATA_FOLDERS],
        package_dir=DATA_FOLDERS,
        package_data={
            "": ["py.typed"],
            "gateways.console": ["static/*"],
            "gateways.fix": ["spec/*.txt"],
            "gateways.manual": ["*.md", "**/*.md"],
            "gateways.shipped": ["*.conf", "*.toml", "**/*.toml", "**/*.txt", "**/*.csv"],
        },
        include_package_data=False,
        ext_modules=extensions(f"{build}/c") if compiles() else [],
        cmdclass={"build_ext": JoinedBuild},
        options={"build": {"build_base": build}},
    )
