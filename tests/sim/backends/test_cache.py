import os
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from cholarray.sim import exchange
from cholarray.sim.backends import verilator
from cholarray.sim.backends.cache import cache_directory, cached
from cholarray.spec import Command, Core, Requests
from tests import needs
from tests.sim import echo


@pytest.fixture
def build(monkeypatch, tmp_path):
    """A builder that logs its calls, and an empty cache."""
    monkeypatch.setenv("CHOLARRAY_CACHE", str(tmp_path / "a cache"))

    def build():
        build.calls.append(None)
        descriptor, path = tempfile.mkstemp(dir=tmp_path)
        with open(descriptor, "wb") as file:
            file.write(b"built" * 100_000)
        return tmp_path / path

    build.calls = []
    return build


def test_entries_are_keyed_by_content(build):
    for inputs in (["a", "b"], ["a", "b"], ["ab", ""]):
        assert cached("file", inputs, build).read_bytes() == b"built" * 100_000
    assert len(build.calls) == 2


def test_concurrent_builds_leave_one_whole_entry(build):
    together = Barrier(4)

    def build_together():
        together.wait()
        return build()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: cached("file", ["a"], build_together), range(4)))
    assert [entry.read_bytes() for entry in cache_directory().iterdir()] == [b"built" * 100_000]


def test_a_cache_that_cannot_be_written_only_costs_time(build, tmp_path):
    (tmp_path / "a cache").write_text("a file in the way")
    assert cached("file", ["a"], build).read_bytes().startswith(b"built")


def test_only_our_own_unused_entries_expire(build):
    cached("old", ["a"], build)
    (cache_directory() / "notes.txt").touch()
    for entry in cache_directory().iterdir():
        os.utime(entry, (0, 0))
    cached("new", ["b"], build)
    assert {entry.name.split("-")[-1] for entry in cache_directory().iterdir()} == {
        "new",
        "notes.txt",
    }


def test_verilator_builds_once_in_folders_with_spaces(monkeypatch, tmp_path):
    needs.program("verilator", "c++")
    echo.install(monkeypatch)
    runtime = list(cache_directory().glob("*.o"))
    monkeypatch.setenv("CHOLARRAY_CACHE", str(tmp_path / "a cache"))
    cache_directory().mkdir(parents=True)
    for entry in runtime:  # the slowest part to build
        shutil.copy(entry, cache_directory())
    (tmp_path / "a scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "a scratch"))

    core = Core(n=1)
    requests = Requests.of(core, Command.UPDATE, [[5], [-7]])
    first = exchange(core, requests, simulator="verilator")
    monkeypatch.setattr(verilator._Build, "_build", lambda self: pytest.fail("built again"))
    assert exchange(core, requests, simulator="verilator").responses == first.responses
    assert first.responses.lanes.tolist() == [[5], [-7]]
    assert not list((tmp_path / "a scratch").iterdir())
