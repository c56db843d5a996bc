from itertools import count, pairwise

import numpy as np
import pytest

from cholarray.synth.devices import DEVICES
from cholarray.synth.floorplan import choose_sites, conductances


def netlist(*buses):
    """Each bus is (from, to, bits, registers on the way). All the cells share a clock."""
    cells, nets = {f"idle{k}": [] for k in range(20)}, count(2)
    for bus, (source, sink, bits, registers) in enumerate(buses):
        for bit in range(bits):
            stages = [f"register {bus} {bit} {stage}" for stage in range(registers)]
            for pair in pairwise([source, *stages, sink]):
                net = next(nets)
                for name in pair:
                    cells.setdefault(name, []).append(net)
    return {name: {"connections": {"A": [*pins, "0"], "CLK": [1]}} for name, pins in cells.items()}


def test_wires_add_in_parallel_and_registers_in_series():
    cells = netlist(("a", "b", 6, 0), ("b", "c", 6, 2), ("a", "b", 2, 1), ("d", "e", 1, 0))
    wanted = np.zeros((4, 4))
    wanted[0, 1], wanted[1, 2] = 6 + 2 / 2, 6 / 3
    assert conductances(cells, "abcd") == pytest.approx(wanted + wanted.T, abs=0.01)


def test_a_multiplier_with_only_constant_inputs_is_tied_to_nothing():
    cells = netlist(("a", "b", 1, 0)) | {"c": {"connections": {"A": ["0"]}}}
    assert not conductances(cells, "abc")[2].any()


def test_a_chain_that_fills_the_device_is_laid_out_in_order():
    sites = DEVICES["ecp5-25f"].dsp_sites
    chain = [f"m{k:02}" for k in np.random.default_rng(0).permutation(len(sites))]
    cells = netlist(*((a, b, 18, 1) for a, b in pairwise(chain)))
    chosen = choose_sites(cells, sorted(chain), sites, seed=1)
    assert tuple(chosen[name] for name in chain) in (sites, sites[::-1])


def test_a_seed_repeats_its_floorplan_and_leaves_the_edges_empty():
    sites = DEVICES["ecp5-85f"].dsp_sites
    cells = netlist(("a", "b", 18, 1), ("b", "c", 18, 1))
    chosen = choose_sites(cells, "abc", sites, seed=5)
    assert chosen == choose_sites(cells, "abc", sites, seed=5)
    assert len(set(chosen.values())) == 3
    assert all(site.y == 34 and 30 < site.x < 95 for site in chosen.values())
