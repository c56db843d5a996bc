import json

import pytest

from cholarray.synth.devices import DEVICES
from cholarray.synth.flow import map_design, route
from cholarray.synth.ice40_timing import critical_path
from cholarray.synth.sdf import longest_path, read_sdf

MULTIPLIER, PARTIALS, ADDER, CLOCK_TO_OUT, SETUP = 9.05, 5.96, 5.27, 2.12, 0.46
PARTIAL_REGISTERS = dict.fromkeys(
    ["TOP_8x8_MULT_REG", "BOT_8x8_MULT_REG", "PIPELINE_16x16_MULT_REG1"], 1
)
PRODUCT = {"BOTOUTPUT_SELECT": 3, "TOPOUTPUT_SELECT": 3}
SUM = {"BOTADDSUB_LOWERINPUT": 2, "TOPADDSUB_LOWERINPUT": 2}
ACCUMULATOR = SUM | {"BOTOUTPUT_SELECT": 1, "TOPOUTPUT_SELECT": 1}


def period(settings, before, after, into="A_0", out_of="O_0", count=1):
    """Blocks in series, which are `before` ns from one register and `after` ns from the next."""
    names = [f"m{k}" for k in range(count)]
    drivers = ["ff/O", *(f"{name}_DSP/{out_of}" for name in names)]
    readers = [*(f"{name}_DSP/{into}" for name in names), "ff/I0"]
    lines = [f"(INTERCONNECT {d} {r} (0:0:0))" for d, r in zip(drivers, readers, strict=True)]
    lines += ['(CELLTYPE "ICESTORM_LC")', "(INSTANCE ff)", f"(IOPATH CLK O (0:0:{before}000))"]
    lines += [f"(SETUPHOLD (posedge I0) (posedge CLK) (0:0:{after}000) (0:0:0))"]
    for name in names:
        lines += ['(CELLTYPE "ICESTORM_DSP")', f"(INSTANCE {name}_DSP)"]
    cell = {"parameters": {key: f"{value:b}" for key, value in settings.items()}}
    path = critical_path("\n".join(lines), dict.fromkeys(names, cell))
    return sum(step.nanoseconds for step in path)


@pytest.mark.parametrize(
    ("settings", "pins", "through"),
    [
        (PRODUCT, {}, MULTIPLIER),
        (PRODUCT, {"count": 3}, 3 * MULTIPLIER),
        (PRODUCT | {"A_REG": 1}, {"into": "B_0"}, MULTIPLIER),
        (SUM, {}, MULTIPLIER + ADDER),
        (SUM, {"into": "D_0"}, ADDER),
        (SUM | {"BOTOUTPUT_SELECT": 1}, {"out_of": "O_16"}, MULTIPLIER + ADDER),
        (ACCUMULATOR, {"out_of": "CO"}, MULTIPLIER + ADDER),
    ],
)
def test_a_path_with_no_register_goes_through_the_block(settings, pins, through):
    assert period(settings, 20, 30, **pins) == pytest.approx(50 + through)


@pytest.mark.parametrize(
    ("settings", "to_register", "from_register"),
    [
        (PRODUCT | {"A_REG": 1}, 0, MULTIPLIER),
        (PRODUCT | PARTIAL_REGISTERS, PARTIALS, MULTIPLIER),
        (PRODUCT | {"PIPELINE_16x16_MULT_REG2": 1}, MULTIPLIER, 0),
        (ACCUMULATOR, MULTIPLIER + ADDER, 0),
    ],
)
def test_a_register_in_the_block_cuts_the_path(settings, to_register, from_register):
    assert period(settings, 40, 1) == pytest.approx(40 + to_register + SETUP)
    assert period(settings, 1, 40) == pytest.approx(CLOCK_TO_OUT + from_register + 40)


@pytest.mark.slow
def test_multipliers_in_series_route_no_faster_than_their_delays_allow(tmp_path):
    verilog = """
        module series(input clk, input i, output reg o);
          reg [63:0] s;
          wire [31:0] a = s[15:0] * s[31:16], b = a[23:8] * s[47:32], c = b[23:8] * s[63:48];
          always @(posedge clk) {s, o} <= {s[62:0], i, c[20]};
        endmodule
    """
    routed = route(map_design(verilog, "series", DEVICES["ice40-up5k"], tmp_path))
    assert routed.area.dsp == routed.critical_path.count("_DSP.multiplier") == 3
    assert 20 < routed.fmax_mhz < 1000 / (3 * MULTIPLIER)

    # Left as nextpnr has them, the same delays give its own, far higher, figure.
    clocks = json.loads((tmp_path / "route-1.json").read_text())["fmax"].values()
    theirs = min(clock["achieved"] for clock in clocks)
    untouched = longest_path(read_sdf((tmp_path / "route-1.sdf").read_text()))
    assert 1000 / sum(step.nanoseconds for step in untouched) == pytest.approx(theirs, rel=0.01)
    assert theirs > 3 * routed.fmax_mhz
