"""Run a core in a simulator."""

from .exchange import Trace, exchange
from .formats.adviser import Advice, advise
from .runs.result import Result, Snapshots
from .serial_host import connect
from .simulation import simulate

__all__ = ["Advice", "Result", "Snapshots", "Trace", "advise", "connect", "exchange", "simulate"]
