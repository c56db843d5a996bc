"""How a user says what to do with a row: by a word, or by a number where a file has no words."""

from .protocol import Command

NUMBERS = {
    "update": 1,
    "downdate": -1,
    "solve": Command.SOLVE.value,
    "whiten": Command.WHITEN.value,
    "inverse": Command.INVERSE.value,
}
"""Each word is the name of its `Command`."""

CHOICES = "write +1, -1, update, downdate, solve, whiten or inverse"
