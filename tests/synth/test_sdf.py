import pytest

from cholarray.synth.sdf import Step, longest_path, read_sdf

SDF = r"""
  (CELLTYPE "top")
  (INSTANCE )
    (INTERCONNECT pad/D_IN_0 lut/I2 (9000:9000:9000) (9000:9000:9000))
    (INTERCONNECT ram\[0\]/RDATA_0 lut/I0 (500:500:500) (500:500:500))
    (INTERCONNECT a\$ff/O lut/I1 (100:200:300) (100:200:2000))
    (INTERCONNECT lut/O a\$ff/I0 (600:600:600) (600:600:600))
  (CELLTYPE "ICESTORM_RAM")
  (INSTANCE ram\[0\])
    (IOPATH RCLK RDATA_0 (RAM:RAM:RAM) (0:0:0))
  (CELLTYPE "ICESTORM_LC")
  (INSTANCE lut)
    (IOPATH I0 O (1000:1000:1000) (1000:1000:1000))
    (IOPATH I1 O (900:900:900) (900:900:900))
    (IOPATH I2 O (800:800:800) (800:800:800))
  (CELLTYPE "ICESTORM_LC")
  (INSTANCE a\$ff)
    (IOPATH CLK O (1400:1400:1400) (1400:1400:1400))
    (SETUPHOLD (posedge I0) (posedge CLK) (1200:1200:1200) (5000:5000:5000))
"""


def path(ram_picoseconds):
    return longest_path(read_sdf(SDF.replace("RAM:RAM:RAM", ":".join([ram_picoseconds] * 3))))


def test_the_longest_path_runs_between_registers_at_the_slowest_corner():
    assert path("1000") == [
        Step(1.4, "clk-to-q", "a$ff.O"),
        Step(2.0, "routing", "lut.I1"),
        Step(0.9, "logic", "lut.O"),
        Step(0.6, "routing", "a$ff.I0"),
        Step(1.2, "setup", "a$ff.I0"),
    ]


def test_a_ram_s_read_begins_a_path():
    steps = path("4000")
    assert steps[0] == Step(4.0, "clk-to-q", "ram[0].RDATA_0")
    assert sum(step.nanoseconds for step in steps) == pytest.approx(7.3)
