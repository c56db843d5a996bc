import os

import pytest

from cholarray.spec import InputError
from cholarray.spec.files import atomic_write


def test_replaces_contents_and_keeps_mode_and_link(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    atomic_write(link, "λ\n")
    assert link.is_symlink()
    assert target.read_bytes() == "λ\n".encode()
    assert target.stat().st_mode & 0o777 == 0o640


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    target = tmp_path / "target"
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        atomic_write(target, b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_missing_folder_or_a_folder_in_the_way_is_an_input_error(tmp_path):
    for path in (tmp_path / "absent" / "file", tmp_path):
        with pytest.raises(InputError, match="cannot write"):
            atomic_write(path, "text")
