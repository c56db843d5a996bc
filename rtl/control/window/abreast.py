"""A window on cells abreast, which take a sample's steps in one operation."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from ...cells.abreast.family import AbreastFamily
from ...cells.abreast.spec import ROLES
from ...cells.family import Family
from ...payloads import INVALID, NOT_EXPIRED, copied
from .samples import Held, WindowSequencer, is_empty, is_sample, sets_prior


class StepsAbreast(WindowSequencer):
    """A channel's three factors share a word, so to the rollback they are one."""

    FLAGS = ("stale",)

    @staticmethod
    def cells(family: Family) -> Family:
        return AbreastFamily(family.chained())

    @staticmethod
    def only_expiry_failed(result: Any) -> Any:
        return result.status == NOT_EXPIRED

    def _issue(self, m: Module, steps: Any, turn: Value, held: Held) -> None:
        order, channel, before, after, oldest = held
        swaps = self._replaces_live(held)
        roles: Any = Signal(ROLES, name="roles")
        m.d.comb += [
            roles.live.eq(~order.refused & ~sets_prior(order)),
            roles.expiry.eq(self._expires(held)),
            roles.shadow.eq((is_sample(order) & ~swaps) | sets_prior(order)),
            # A shadow with no samples is kept equal to the prior, so it serves an empty window.
            roles.sources.from_shadow.eq(swaps | is_empty(before)),
            roles.sources.from_prior.eq(after.phase == 0),
            steps.valid.eq(turn),
        ]
        # Until the window is full, the RAM of samples may answer X. The idle expiry multiplies
        # that by zero, which a simulator still takes for X.
        leaving = [Mux(before.full, Cat(entry), 0) for entry in oldest]
        m.d.comb += copied(
            steps.payload,
            order,
            x=Cat(Cat(*entries, roles) for entries in zip(order.x, leaving, strict=True)),
            invalid=order.command == INVALID,
            stale=after.stale,
            reads=channel,
            writes=channel,
        )
