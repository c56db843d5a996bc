"""A module for each command, loaded only when it is asked for.

Each has `register(subparsers)`. That adds a parser, with a `help`, and sets its default `handler`
to a function from the arguments to an exit status.
"""
