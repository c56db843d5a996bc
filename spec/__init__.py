"""What a core is: its configuration, number format, commands and statuses."""

from .core import Core
from .errors import InputError, ToolError
from .format import Format
from .protocol import Command, Requests, Responses, Status

__all__ = [
    "Command",
    "Core",
    "Format",
    "InputError",
    "Requests",
    "Responses",
    "Status",
    "ToolError",
]
