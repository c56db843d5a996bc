# amaranth: UnusedElaboratable=no
import pytest

from cholarray.rtl import CholeskyCore
from cholarray.spec import Core, InputError


@pytest.mark.parametrize(
    "name", ["", "2x", "_a", "a_", "a__b", "a-b", "a b", "a\n", "a$", "../a", "é", "a" * 65]
)
def test_what_is_no_identifier_is_refused(name):
    with pytest.raises(InputError, match="not a legal identifier"):
        Core(name=name)


@pytest.mark.parametrize("name", ["module", "cell", "logic", "interface", "wreal", "TOP"])
def test_a_keyword_of_any_dialect_is_refused(name):
    with pytest.raises(InputError, match=f"keyword; choose another, like {name}_core"):
        Core(name=name)
    assert Core(name=f"{name}_core").name == f"{name}_core"


def test_every_signal_of_the_top_module_is_refused():
    ports = CholeskyCore(Core(channels=2, bus_lanes=1)).signature.members
    for name in ["aclk", "aresetn", "clk", "rst", *ports]:
        with pytest.raises(InputError, match="a port or a wire"):
            Core(name=name)
