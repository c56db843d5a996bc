"""Each cell alone, in Amaranth's simulator, against its integer model."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from cholarray.golden.cells.fixed import cells
from cholarray.golden.fixed.arithmetic import code_type
from cholarray.rtl.cells.fixed.boundary import BoundaryCell
from cholarray.rtl.cells.fixed.internal import InternalCell
from cholarray.rtl.cells.fixed.spec import CellSpec
from cholarray.spec import Status
from cholarray.spec.action import Action
from cholarray.spec.precision import Precision

SPECS = [
    CellSpec(Precision(18)),
    CellSpec(Precision(8), "B"),
    CellSpec(Precision(16), thrifty=True),
    CellSpec(Precision(24, parts=2), "B", gain=True),
    CellSpec(Precision(21, forget=0.75), gain=True),
    CellSpec(Precision(64)),
]


def label(spec):
    return f"{spec.precision.width}x{spec.precision.parts}-{spec.algorithm}"


def script(spec, rng):
    """Actions and pivots of every size that a boundary cell accepts, large rotations included."""
    precision = spec.precision
    actions, pivots = [], []
    for size in rng.integers(2, precision.width - 3, 8):
        small, large = (
            [int(rng.integers(1, 1 << int(bits))) * int(rng.choice([-1, 1])) for _ in range(2)]
            for bits in (max(size // 2, 1), size)
        )
        back = [code // 2 for code in large] if precision.forgets else large
        steps = [
            (Action.LOAD, small),
            (Action.UPDATE, large),
            (Action.READ, large),
            (Action.DOWNDATE, back),
            (Action.UPDATE, [0, 0]),
            (Action.CARRY, small),
            (Action.HOLD, large),
            (Action.READ, small),
        ]
        actions += [action for action, _ in steps]
        pivots += [pivot[: precision.parts] for _, pivot in steps]
    return np.array(actions), np.array(pivots, dtype=code_type(precision))


def model_boundary(spec, actions, pivots):
    dtype, count = code_type(spec.precision), len(actions)
    gain = np.full(count, -3 << (spec.precision.width - 3), dtype)
    start, overflow = np.zeros((), dtype), np.zeros(count, bool)
    run = cells.boundary(spec.precision, spec.algorithm, start, actions, pivots, overflow, gain)
    return gain, run


def play(cell, inputs, outputs, count):
    """`inputs` are (port, clock, values); `outputs` are (port, clock). Returns their values."""
    seen = [[] for _ in outputs]

    async def bench(ctx):
        for now in range(count + max(clock for _, clock in outputs)):
            for port, clock, values in inputs:
                ctx.set(port, int(values[now - clock]) if 0 <= now - clock < count else 0)
            for values, (port, clock) in zip(seen, outputs, strict=True):
                if 0 <= now - clock < count:
                    values.append(ctx.get(port))
            await ctx.tick()

    simulator = Simulator(cell)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


def parts(port, clock, values):
    return [(port[part], clock, values[:, part]) for part in range(values.shape[1])]


def check(cell, inputs, expected):
    seen = play(cell, inputs, [(port, clock) for port, clock, _ in expected], len(inputs[0][2]))
    for values, (port, _, wanted) in zip(seen, expected, strict=True):
        assert values == wanted.tolist(), port


@pytest.mark.parametrize("spec", SPECS, ids=label)
def test_boundary_cell_equals_its_model(spec):
    actions, pivots = script(spec, np.random.default_rng(1))
    gain, run = model_boundary(spec, actions, pivots)
    assert (run.status == Status.OK).all()
    cell = BoundaryCell(spec)
    inputs = [(cell.action, 0, actions), (cell.access.write, 0, np.ones(len(actions)))]
    inputs += parts(cell.i.x, 0, pivots)
    expected = [
        (cell.answer.verdict, spec.answer_clock, run.status),
        (cell.pivot.reciprocal, spec.pivot_clock, run.rotation.new.reciprocal),
        (cell.pivot.shift, spec.pivot_clock, run.rotation.new.shift),
        (cell.rotation.minus_cos, spec.rotation_clock, run.rotation.minus_cos),
        *parts(cell.rotation.sin, spec.rotation_clock, run.rotation.sin),
        *parts(cell.answer.x, spec.answer_clock, run.answer),
    ]
    if spec.algorithm == "B":
        expected.append((cell.rotation.exponent, spec.rotation_clock, run.rotation.exponent))
    if spec.gain:
        inputs.append((cell.minus_gain, 0, gain))
        expected.append((cell.minus_gain_out, spec.latency, run.minus_gain))
    check(cell, inputs, expected)


@pytest.mark.parametrize(
    ("load", "action", "x", "verdict"),
    [
        (100, Action.DOWNDATE, 99, Status.OK),
        (100, Action.DOWNDATE, -100, Status.INDEFINITE),
        (127, Action.DOWNDATE, -128, Status.INDEFINITE),
        (0, Action.DOWNDATE, 0, Status.OK),
        (0, Action.UPDATE, 127, Status.OK),
        (1, Action.UPDATE, 127, Status.OVERFLOW),
        (0, Action.UPDATE, -128, Status.OVERFLOW),
    ],
)
def test_boundary_cell_judges_the_edges_exactly(load, action, x, verdict):
    spec = CellSpec(Precision(8))
    cell = BoundaryCell(spec, rotates=False)
    inputs = [
        (cell.action, 0, [Action.LOAD, action]),
        (cell.i.x[0], 0, [load, x]),
        (cell.access.write, 0, [1, 1]),
    ]
    check(cell, inputs, [(cell.answer.verdict, spec.answer_clock, np.array([Status.OK, verdict]))])


@pytest.mark.parametrize("spec", SPECS, ids=label)
def test_internal_cell_equals_its_model(spec):
    precision, rng = spec.precision, np.random.default_rng(2)
    actions, pivots = script(spec, rng)
    made = model_boundary(spec, actions, pivots)[1].rotation
    count, dtype = len(actions), code_type(precision)
    limit = 1 << (precision.width - 4)
    x = rng.integers(-limit, limit, (count, precision.parts)).astype(dtype)
    x[3::16] = x[1::16]  # downdate the row that was added; other downdates will often overflow
    zero = np.zeros((1, precision.parts), dtype)
    run = cells.internal(precision, made, zero, zero, x[:, None])
    assert not run.overflow.all()

    downdate, load = actions == Action.DOWNDATE, actions == Action.LOAD
    verbatim = load & (made.pivot[:, 0] >= 0) & (made.pivot[:, 1:] == 0).all(axis=1)
    fades = (actions == Action.UPDATE) & precision.forgets
    cell = InternalCell(spec)
    inputs = [
        (cell.access.write, 0, np.ones(count)),
        (cell.pivot.reciprocal, 0, made.new.reciprocal),
        (cell.pivot.shift, 0, made.new.shift),
        (cell.pivot.update, 0, actions == Action.UPDATE),
        (cell.pivot.downdate, 0, downdate),
        (cell.pivot.load, 0, load),
        (cell.pivot.verbatim, 0, verbatim),
        (cell.pivot.divides, 0, ((made.pivot != 0).any(axis=1) | fades) & ~verbatim),
        (cell.rotation.minus_cos, spec.rotation_lag, made.minus_cos),
        *parts(cell.pivot.x, 0, np.where(downdate[:, None], -made.pivot, made.pivot)),
        *parts(cell.rotation.sin, spec.rotation_lag, made.sin),
        *parts(cell.i.x, 0, x),
    ]
    if spec.algorithm == "B":
        inputs.append((cell.rotation.exponent, spec.rotation_lag, made.exponent))
    expected = parts(cell.o.x, spec.internal_latency, run.x[:, 0])
    check(cell, inputs, [*expected, (cell.o.overflow, spec.internal_latency, run.overflow[:, 0])])
