import pytest

from benchmarks.cache import Cache
from benchmarks.cases import CASES, SAME_JOB
from benchmarks.cpu.least_squares import METHODS, SOURCE, Job, variants
from benchmarks.cpu.timing import compiled
from tests import needs


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    needs.program("c++")
    return compiled(SOURCE, Cache(tmp_path_factory.mktemp("peers")))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", SAME_JOB)
def test_a_peer_is_timed_only_if_it_agrees_with_float64(library, name, method):
    job = Job(CASES[name].core)
    for peer in variants(library, job.core, method):
        assert job.checked_pass(peer) > 0

        def forgetful(rows, count, forget, *outputs, peer=peer):
            peer(rows, count, forget - 1e-4, *outputs)

        with pytest.raises(RuntimeError, match="relative error"):
            job.checked_pass(forgetful)
