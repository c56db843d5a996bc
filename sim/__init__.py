"""Run a core in a simulator."""

from .exchange import Trace, exchange

__all__ = ["Trace", "exchange"]
