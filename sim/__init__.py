"""Run a core in a simulator."""

from .exchange import Trace, exchange
from .serial_link import connect

__all__ = ["Trace", "connect", "exchange"]
