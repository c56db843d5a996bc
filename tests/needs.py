"""What a test may need from the machine. It skips only where nobody has promised that."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def program(*names):
    absent = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    for name in names:
        if shutil.which(name) is None:
            absent(f"{name} is not installed")


def newest(name):
    """The path of a program's newest release, which `.ci/run` installs beside the usual one."""
    path = str(ROOT / os.environ.get("CHOLARRAY_NEWEST", "build/newest") / "bin" / name)
    program(path)
    return path


def recording(name):
    """The path of a public data set. The project ships none of them."""
    folder = os.environ.get("CHOLARRAY_DATA")
    if not folder:
        pytest.skip(f"needs {name}; set CHOLARRAY_DATA to the folder of recordings")
    path = ROOT / folder / name
    if not path.exists():
        pytest.fail(f"{name} is not in {folder}, which CHOLARRAY_DATA names")
    return path
