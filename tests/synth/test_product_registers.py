import re
from dataclasses import replace

import pytest

from cholarray import rtl
from cholarray.golden import IntegerModel
from cholarray.sim import exchange
from cholarray.spec import Core
from cholarray.synth.devices import DEVICES
from cholarray.synth.flow import map_design, route

from .. import needs
from ..gates import gates, yosys_models
from ..sim.mixed import mixed_requests

ECP5 = DEVICES["ecp5-25f"]


def product(body):
    """`p` is a product of 16 bits, and `body` must drive `y` from it."""
    return f"""
        module top(input clk, other, flag, input [7:0] a, b, output [15:0] y);
          wire [15:0] p = a * b;
          {body}
        endmodule
    """


HELD = "reg [15:0] r = 0; assign y = r;"
PLAIN = "always @(posedge clk) r <= p;"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "flip_flops"),
    [
        pytest.param(f"{HELD} {PLAIN}", 0, id="plain"),
        pytest.param(f"{HELD} always @(posedge clk) r <= p >> 4;", 0, id="truncated"),
        pytest.param(f"{HELD} always @(posedge clk) if (flag) r <= p;", 16, id="enabled"),
        pytest.param(f"{HELD} always @(posedge clk) r <= flag ? 0 : p;", 16, id="reset"),
        pytest.param(f"{HELD} {PLAIN} SGSR g(.CLK(clk), .GSR(flag));", 16, id="global reset"),
        pytest.param(f"{HELD} always @(negedge clk) r <= p;", 16, id="falling edge"),
        pytest.param(f"reg [15:0] r = 1; assign y = r; {PLAIN}", 16, id="starts at one"),
        pytest.param(f"reg [15:0] r; assign y = r ^ p[3]; {PLAIN}", 16, id="read early too"),
        pytest.param(f"reg [14:0] r; assign y = {{p[0], r}}; {PLAIN}", 15, id="a port too"),
        pytest.param(
            f"{HELD} always @(posedge clk) r[7:0] <= p; always @(posedge other) r[15:8] <= p >> 8;",
            16,
            id="two clocks",
        ),
    ],
)
def test_only_a_register_that_the_block_can_stand_for_is_moved(body, flip_flops, tmp_path):
    cells = map_design(product(body), "top", ECP5, tmp_path).cells
    assert (cells["MULT18X18D"], cells["TRELLIS_FF"]) == (1, flip_flops)


@pytest.mark.slow
@pytest.mark.parametrize(("result", "end"), [("r", -1), ("r % 13", 1)], ids=["into", "out of"])
def test_nextpnr_times_the_paths_at_a_moved_register(result, end, tmp_path):
    verilog = f"""
        module top(input clk, input [7:0] a, b, output reg [15:0] y);
          reg [7:0] c, d;
          reg [15:0] r;
          always @(posedge clk) begin c <= a; d <= b; r <= c * d; y <= {result}; end
        endmodule
    """
    routed = route(map_design(verilog, "top", ECP5, tmp_path))
    step = routed.critical_path.splitlines()[end]
    assert "MULT18X18D" in step
    assert float(step.split()[0]) > 0.5


def multiplier_model():
    """yosys has no model of this block. This one has the features that the flow uses."""

    def pins(bus, width):
        return ", ".join(f"{bus}{bit}" for bit in reversed(range(width)))

    a, b, c, p = pins("A", 18), pins("B", 18), pins("C", 18), pins("P", 36)
    return f"""
        module MULT18X18D #(parameter [31:0] REG_OUTPUT_CLK = "NONE") (
          input {a}, {b}, {c}, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, CLK0, CE0, RST0, output {p});
          wire signed [18:0] a = {{SIGNEDA & A17, {a}}}, b = {{SIGNEDB & B17, {b}}};
          wire signed [35:0] now = a * b;
          reg [35:0] held = 0;
          always @(posedge CLK0) held <= RST0 ? 0 : CE0 ? now : held;
          assign {{{p}}} = REG_OUTPUT_CLK == "CLK0" ? held : now;
        endmodule
    """


@pytest.mark.slow
def test_the_ecp5_netlist_equals_the_model(tmp_path, monkeypatch):
    needs.program("verilator")
    core = Core(n=2)
    # Nor has yosys a model of the block RAM.
    synthesis = f"setattr -unset ram_style; {ECP5.family.synthesis} -nobram"
    family = replace(ECP5.family, synthesis=synthesis)
    netlist = map_design(rtl.verilog(core), core.name, replace(ECP5, family=family), tmp_path)
    verilog = gates(netlist)
    assert verilog.count('.REG_OUTPUT_CLK("CLK0")') == netlist.cells["MULT18X18D"]
    primitives = yosys_models("lattice", "common_sim.vh", "ccu2c_sim.vh")
    primitives = re.sub("`include.*", "", primitives)  # of cells that yosys never infers
    monkeypatch.setattr(rtl, "verilog", lambda core: primitives + multiplier_model() + verilog)
    requests = mixed_requests(core, 40, seed=0)
    trace = exchange(core, requests, simulator="verilator")
    assert trace.responses == IntegerModel(core).run(requests)
