"""The command line that the proofs, the soak run and the mutations share."""

import argparse
from collections.abc import Collection


def parse(parser: argparse.ArgumentParser, known: Collection[str]) -> argparse.Namespace:
    """With `names`: those of `known` that were asked for, or else all of them."""
    parser.add_argument("names", nargs="*", help=f"of {', '.join(known)} (default: all)")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"nothing is named {min(unknown)!r}")
    arguments.names = arguments.names or list(known)
    return arguments
