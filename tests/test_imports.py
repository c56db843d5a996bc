"""Imports run one way, and the models share no code with the hardware."""

import re

import pytest

from . import needs

MAY_IMPORT = {
    "spec": set(),
    "golden": {"spec"},
    "rtl": {"spec"},
    "sim": {"spec", "golden", "rtl"},
    "synth": {"spec", "golden", "rtl"},
}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it(package):
    source = "".join(file.read_text("utf-8") for file in (needs.ROOT / package).glob("*.py"))
    named = re.findall(r"from (?:\.\.|cholarray\.?)(?:(\w+)| import (.+))", source)
    assert set(re.findall(r"\w+", " ".join(map("".join, named)))) == MAY_IMPORT[package]
