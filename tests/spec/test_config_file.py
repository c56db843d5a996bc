import codecs
from pathlib import Path

import pytest

from cholarray.spec import Core, InputError
from cholarray.spec.config_file import command_line, dumps, load, loads, pinned, save

STORED = Path(__file__).parent / "fixtures" / "config_v1.toml"
EVERY_OPTION = Core(
    array="folded",
    n=6,
    width=20,
    frac=-3,
    algorithm="B",
    cells=2,
    complex=True,
    rhs=2,
    channels=3,
    window=100,
    forget=0.99,
    weight_width=24,
    weight_frac=17,
    bus_lanes=4,
    name="beam_former",
)
START = "format_version = 1\n[core]\n"


def test_version_1_still_opens():
    assert load(STORED) == EVERY_OPTION


@pytest.mark.parametrize(
    "core",
    [Core(), EVERY_OPTION, Core(array="linear", algorithm="A-merged"), Core(forget=1 - 2.0**-20)],
)
def test_a_saved_core_loads_unchanged(core, tmp_path):
    save(core, tmp_path / "core.toml")
    assert load(tmp_path / "core.toml") == core


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
    ],
)
def test_files_as_editors_save_them(mark, encoding, newline, tmp_path):
    text = f"# λ for the bench\n{dumps(EVERY_OPTION)}".replace("\n", newline)
    (tmp_path / "core.toml").write_bytes(mark + text.encode(encoding))
    assert load(tmp_path / "core.toml") == EVERY_OPTION


def test_choices_may_be_in_any_case():
    typed = loads(START + "array = 'Linear'\nalgorithm = 'a-MERGED'")
    assert typed == Core(array="linear", algorithm="A-merged")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "start with `format_version = 1`"),
        ("format_version = 2\n[core]\nfloat = true", "version 2 is newer.*upgrade"),
        ("format_version = true\n[core]", "whole number"),
        ("format_version = 0\n[core]", "whole number from 1"),
        ("format_version = 1\nn = 4", r"under a line `\[core\]`"),
        (START + "[board]", r"unknown key 'board' outside \[core\]"),
        (START + "bus-lanes = 1", "did you mean bus_lanes"),
        (START + "colour = 1", "the keys are array, n, width"),
        (START + "n = '4'", "n must be a whole number"),
        (START + "width = 18.0", "width must be a whole number"),
        (START + "complex = 1", "complex must be true or false"),
        (START + "array = ['folded']", "array must be one of"),
        (START + "forget = nan", "forget must be from"),
        (START + "n = 33", "past the triangular array's limit"),
        (START + "name = 'a;b'", "not a legal identifier"),
        (START + "n = ", "not valid TOML"),
        (START + "n = " + "[" * 5000, "not valid TOML"),
        (START + "#" * 70_000, "too large"),
        (START.encode("utf-16-le"), "save it as UTF-8"),
        ((START + "# café").encode("cp1252"), "save it as UTF-8"),
    ],
    ids=lambda value: repr(value[-20:]),
)
def test_a_bad_file_is_refused_by_name(content, message, tmp_path):
    path = tmp_path / "bad.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError, match=f"bad.toml: .*{message}"):
        load(path)


@pytest.mark.parametrize("name", ["absent.toml", "."])
def test_an_unreadable_path_is_an_input_error(name, tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        load(tmp_path / name)


def test_pinning_spells_out_the_default_formats():
    assert pinned(Core(width=16)) == Core(width=16, frac=10)
    assert pinned(Core(rhs=1)) == Core(rhs=1, frac=12, weight_width=18, weight_frac=14)
    assert pinned(EVERY_OPTION) == EVERY_OPTION


def test_the_command_line_names_what_is_not_default():
    assert command_line(Core(frac=0)) == (
        "cholarray generate --array triangular -n 4 --width 18 --frac 0 --algorithm C "
        "--name cholarray"
    )
    assert command_line(EVERY_OPTION) == (
        "cholarray generate --array folded -n 6 --width 20 --frac -3 --algorithm B --cells 2 "
        "--complex --rhs 2 --channels 3 --window 100 --forget 0.99 --weight-width 24 "
        "--weight-frac 17 --bus-lanes 4 --name beam_former"
    )
