"""Run a core in a simulator."""

from .adviser import Advice, advise
from .exchange import Trace, exchange
from .result import Result, Snapshots
from .serial_link import connect
from .simulation import simulate

__all__ = ["Advice", "Result", "Snapshots", "Trace", "advise", "connect", "exchange", "simulate"]
