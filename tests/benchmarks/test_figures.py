import pytest

from benchmarks.cases import CASES
from benchmarks.figures import dsp_fault
from benchmarks.record import Record
from cholarray.rtl.plan import plan

RESULTS = Record().load()


def test_every_core_has_been_packed():
    assert [name for name in CASES if name not in RESULTS] == [], "run `make bench`"


@pytest.mark.parametrize("name", [name for name in CASES if name in RESULTS])
def test_todays_datasheet_is_near_the_packed_count_of_dsp_blocks(name):
    stated = plan(CASES[name].core).dsp_blocks
    assert dsp_fault(name, RESULTS[name] | {"datasheet_dsp": stated}) is None


@pytest.mark.parametrize(("stated", "near"), [(89, False), (90, True), (110, True), (111, False)])
def test_near_is_within_a_tenth(stated, near):
    assert (dsp_fault("n4", {"datasheet_dsp": stated, "dsp": 100}) is None) == near
