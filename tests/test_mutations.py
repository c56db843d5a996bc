import pytest

from verification.mutation import MUTATIONS, mutated


@pytest.mark.parametrize("mutation", MUTATIONS.values(), ids=MUTATIONS)
def test_each_mutation_still_applies_to_the_source(mutation):
    assert compile(mutated(mutation), mutation.file, "exec")
