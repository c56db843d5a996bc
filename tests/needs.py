"""What a test may need from the machine. Where it is absent the test skips, but not in CI."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("CHOLARRAY_DATA", ROOT.parent / "shared" / "data"))


def _absent(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def program(*names):
    for name in names:
        if shutil.which(name) is None:
            _absent(f"{name} is not installed")


def recording(name):
    """The path of a public data set. The project ships none of them."""
    if not (DATA / name).exists():
        _absent(f"{name} is not in {DATA}; set CHOLARRAY_DATA to the folder that holds it")
    return DATA / name
