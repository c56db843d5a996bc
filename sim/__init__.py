"""Run a core in a simulator."""

from .exchange import Trace, exchange
from .formats.adviser import Advice, advise
from .runs.result import Answer, Caveat, Result, Snapshots
from .serial_host import connect
from .simulation import simulate

__all__ = [
    "Advice",
    "Answer",
    "Caveat",
    "Result",
    "Snapshots",
    "Trace",
    "advise",
    "connect",
    "exchange",
    "simulate",
]
