"""The `cholarray` command."""

from .main import main

__all__ = ["main"]
