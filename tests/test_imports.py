"""The contracts that `make lint` checks catch an import that runs the wrong way."""

import shutil
import sys
import tomllib

import pytest

from tests.programs import run

from . import needs

LINT = "from importlinter.cli import lint_imports_command as lint; lint()"


@pytest.fixture
def package(tmp_path):
    """A copy of the package, in which to plant an import."""
    copy, settings = tmp_path / "cholarray", needs.ROOT / "pyproject.toml"
    for folder in tomllib.loads(settings.read_text())["tool"]["setuptools"]["package-dir"].values():
        shutil.copytree(
            needs.ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    shutil.copy(settings, tmp_path)
    return copy


def lint(package):
    command = [sys.executable, "-c", LINT, "--no-cache"]
    done = run(package.parent, *command, PYTHONPATH=str(package.parent), PYTHONUTF8="1")
    return done.returncode, " ".join((done.stdout + done.stderr).split())


def test_the_tree_keeps_its_contracts(package):
    status, report = lint(package)
    assert status == 0, report
    assert " 0 broken" in report


def test_every_folder_has_an_init_file_since_the_linter_skips_any_other(package):
    folders = {
        up for file in package.rglob("*.py") for up in file.relative_to(package).parents[:-1]
    }
    assert [folder for folder in folders if not (package / folder / "__init__.py").exists()] == []


@pytest.mark.parametrize(
    ("folder", "line", "importer", "imported"),
    [
        ("rtl/planted", "from ...golden import IntegerModel", "rtl", "golden"),
        ("golden/planted", "import cholarray.rtl", "golden", "rtl"),
        ("sim/runs/planted", "from ...backends import icarus", "sim.runs", "sim.backends"),
    ],
)
def test_an_import_planted_in_a_sub_folder_is_caught(package, folder, line, importer, imported):
    (package / folder).mkdir()
    (package / folder / "__init__.py").touch()
    (package / folder / "leak.py").write_text(f"def leak():\n    {line}\n")
    status, report = lint(package)
    assert status == 1
    assert f"cholarray.{importer} is not allowed to import cholarray.{imported}" in report
    assert f"cholarray.{importer}.planted.leak -> cholarray.{imported}" in report
