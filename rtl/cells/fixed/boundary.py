"""The boundary cell: equations (9), (10) and (14) of the paper, one row every clock."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ....spec import Status
from ....spec.action import Action
from ...backend.repeated import Repeated
from ...fixed.accumulator import accumulate
from ...fixed.arithmetic import PRODUCT, exceeds, negated_round, product
from ...fixed.root import Root, root
from ...primitives.pipeline import Taps, drive, register
from ...primitives.storage import LEAD, restarted
from ..family import ACTION
from .rotation import Turn, rotation
from .spec import CellSpec


class BoundaryCell(Repeated):
    """Holds r_kk, replaces it by u_kk, and makes the rotation for the rest of row k::

        u_kk² = r_kk² ± |x_k|²      (14)

    The cell keeps r_kk² exactly. Its only loop is this addition, whose sign is an exact test of
    definiteness; the root and the quotients of (9) and (10) are feed-forward.

    Ports: `i` (x_k), `action` (an `Action`) and `access` arrive together. `answer` follows at
    `spec.answer_clock`, `pivot` at `spec.pivot_clock` and `rotation` at `spec.rotation_clock`.
    A cell with nothing to its right needs neither of the last two, and has `rotates` false.

    With `spec.gain`, `minus_gain` is minus the product of the cosines in the rows above, and
    `minus_gain_out`, at `spec.latency`, includes this row's. Where `norm` is high the cell keeps a
    right-hand side's residual norm: a sum below zero becomes zero, nothing is rotated, and the
    answer is the residual, gain · x.
    """

    i: Any
    action: Signal
    access: Any
    answer: Any
    pivot: Any
    rotation: Any
    norm: Signal
    minus_gain: Signal
    minus_gain_out: Signal

    def __init__(self, spec: CellSpec, *, rotates: bool = True) -> None:
        self.spec, self.rotates = spec, rotates
        coefficient = signed(spec.precision.width)
        members = {
            "i": In(spec.sample),
            "action": In(ACTION),
            "access": In(spec.storage.access),
            "answer": Out(spec.answer),
        }
        if rotates:
            members |= {"pivot": Out(spec.pivot), "rotation": Out(spec.rotation)}
        if spec.gain:
            members |= {"norm": In(1), "minus_gain": In(coefficient)}
        if spec.gain and rotates:
            members["minus_gain_out"] = Out(coefficient)
        super().__init__(members, (spec, rotates))

    def hand_down(self, m: Module, carried: Value, is_norm: Value | bool) -> Value:
        if not self.spec.gain:
            return carried
        m.d.comb += [self.norm.eq(is_norm), self.minus_gain.eq(carried)]
        return self.minus_gain_out if self.rotates else carried

    def build(self) -> Module:
        m, spec = Module(), self.spec
        x = Taps(m, self.i.x, "x")
        doing = {action: Taps(m, self.action == action, action.name.lower()) for action in Action}
        norm = Taps(m, self.norm, "norm") if spec.gain else None

        square = self._equation_14(m, x, doing, norm)
        bits = 2 * spec.precision.magnitude + spec.precision.square_frac
        u = root(m, square[:bits], spec.precision, spec.square_clock, thrifty=spec.thrifty)

        # Where x_k is zero nothing turns, in either direction, even if r_kk is zero too.
        acts = self.i.x.as_value().any()
        if spec.gain:
            acts &= ~self.norm
        acts = Taps(m, acts, "acts")
        turn = Turn(
            update=Taps(m, doing[Action.UPDATE][1] & acts[1], "turns_up", 1),
            downdate=Taps(m, doing[Action.DOWNDATE][1] & acts[1], "turns_down", 1),
            read=Taps(m, doing[Action.READ][0] & ~(self.norm if spec.gain else 0), "reads_out"),
        )
        self._judge(m, square, u, turn)
        self._answer(m, x, doing, u, norm)
        if self.rotates:
            self._pivot(m, x, doing, u, acts)
            made, minus_cos = rotation(m, spec, Taps(m, self.access, "access"), turn, x, u)
            m.d.comb += self.rotation.eq(made)
            if spec.gain:
                gain = Taps(m, self.minus_gain, "minus_gain")[spec.rotation_clock]
                gain = Taps(m, self._times_gain(m, gain, minus_cos, "gain"), "gain_out")
                m.d.comb += self.minus_gain_out.eq(
                    gain[spec.latency - spec.rotation_clock - PRODUCT - 1]
                )
        return m

    def _equation_14(
        self, m: Module, x: Taps, doing: dict[Action, Taps], norm: Taps | None
    ) -> Value:
        """u_kk², at `spec.square_clock`."""
        spec, clock = self.spec, self.spec.square_clock - 1
        squares = [product(m, part, part, f"x_squared{i}") for i, part in enumerate(x[0])]
        magnitude = Taps(m, sum(squares[1:], squares[0]), "x_squared", PRODUCT)[clock]
        counts = Taps(m, self.action.matches(Action.UPDATE, Action.DOWNDATE, Action.LOAD), "counts")
        access = Taps(m, restarted(m, self.access, doing[Action.LOAD][0]), "square_access")
        return accumulate(
            m,
            spec.precision,
            spec.storage,
            access[clock - LEAD],
            Mux(counts[clock], magnitude, 0),
            "u_squared",
            frac=spec.precision.square_frac,
            leak=doing[Action.UPDATE][clock],
            subtract=doing[Action.DOWNDATE][clock],
            clamp=None if norm is None else norm[clock],
        )

    def _judge(self, m: Module, square: Value, u: Root, turn: Turn) -> None:
        """An indefinite downdate outranks overflow, which in that case it has usually caused."""
        precision, clock = self.spec.precision, self.spec.square_clock
        largest = ((1 << precision.magnitude) - 1) ** 2 << precision.square_frac
        too_large = register(m, ~square[-1] & exceeds(square[:-1], largest), "too_large")
        not_positive = register(m, square[-1], "negative") | u.is_zero[clock + 1]
        overflow = too_large | Taps(m, self.i.overflow, "overflow")[clock + 1]
        verdict = Mux(
            turn.downdate[clock + 1] & not_positive,
            Status.INDEFINITE,
            Mux(overflow, Status.OVERFLOW, Status.OK),
        )
        verdicts = Taps(m, verdict, "verdict", clock + 1)
        m.d.comb += self.answer.verdict.eq(verdicts[self.spec.answer_clock])

    def _answer(
        self, m: Module, x: Taps, doing: dict[Action, Taps], u: Root, norm: Taps | None
    ) -> None:
        precision, clock = self.spec.precision, self.spec.root_clock
        halves = u.mantissa[clock][precision.mantissa_frac - precision.width :] >> u.shift[clock]
        code = (register(m, halves, "u_halves") + 1)[1:]
        clock += 1
        for part in range(precision.parts):
            answer = Mux(doing[Action.CARRY][clock], x[clock][part], 0)
            if part == 0:
                answer |= Mux(doing[Action.READ][clock], code, 0)
            if norm is not None:
                residual = self._times_gain(m, self.minus_gain, x[0][part], f"residual{part}")
                residual = Taps(m, residual, f"residual{part}", PRODUCT + 1)[clock]
                rotated = doing[Action.UPDATE][clock] | doing[Action.DOWNDATE][clock]
                answer |= Mux(norm[clock] & rotated, residual, 0)
            drive(m, self.answer.x[part], answer[: precision.width], f"answer{part}")

    def _pivot(self, m: Module, x: Taps, doing: dict[Action, Taps], u: Root, acts: Taps) -> None:
        spec, clock = self.spec, self.spec.pivot_clock - 1
        update, downdate, load = (
            doing[action][clock] for action in (Action.UPDATE, Action.DOWNDATE, Action.LOAD)
        )
        real, *imaginary = x[clock]
        # A row of R as it should be, with a real and non-negative diagonal, is loaded exactly.
        verbatim = load & ~real[-1] & ~Cat(imaginary).any()
        changes = acts[clock] & (update | downdate | load)
        fades = update if spec.precision.forgets else 0
        for part, x_part in enumerate(x[clock]):
            # The most negative code has no negation, but no factor survives its downdate.
            flipped = Mux(changes, x_part ^ downdate.as_signed(), 0) + (changes & downdate)
            drive(m, self.pivot.x[part], flipped[: len(x_part)], f"pivot_x{part}")
        drive(m, self.pivot.divides, (changes | fades) & ~verbatim, "divides")
        drive(m, self.pivot.verbatim, verbatim, "verbatim")
        m.d.comb += [
            self.pivot.update.eq(doing[Action.UPDATE][clock + 1]),
            self.pivot.downdate.eq(doing[Action.DOWNDATE][clock + 1]),
            self.pivot.load.eq(doing[Action.LOAD][clock + 1]),
            self.pivot.reciprocal.eq(u.reciprocal[clock + 1]),
            self.pivot.shift.eq(u.shift[clock + 1]),
        ]

    def _times_gain(self, m: Module, minus_gain: Value, value: Value, name: str) -> Value:
        """gain · value, PRODUCT + 1 clocks later."""
        precision = self.spec.precision
        halves = product(m, minus_gain, value, f"{name}_product").shift_right(
            precision.magnitude - 1
        )
        return negated_round(m, halves, name)[: precision.width].as_signed()
