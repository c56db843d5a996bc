import pytest

from cholarray.rtl.plan import plan
from cholarray.sim.paper.steps import pace
from cholarray.spec import Core
from tests import needs


@pytest.mark.parametrize(("algorithm", "steps"), [("A", 10), ("A-merged", 5), ("C", 5)])
def test_steps_and_clocks_of_the_linear_array(algorithm, steps):
    core = Core(array="linear", n=3, width=8, algorithm=algorithm)
    needs.program("iverilog")
    measured = pace(core, "icarus")
    assert (measured.steps, measured.clocks) == (steps, plan(core).cycles_per_row)
