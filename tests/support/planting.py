"""Runs `roundlot` as a process with a change planted in it."""

import sys

from support.documents import ROOT

# Compiled code calls its own functions directly, so this runs the checkout as plain Python.
LAUNCHER = """
import runpy, sys
sys.path.insert(0, {root!r})
{change}
runpy.run_module("gateways", run_name="__main__")
"""


def roundlot_with(change):
    return [sys.executable, "-P", "-c", LAUNCHER.format(root=str(ROOT), change=change)]
