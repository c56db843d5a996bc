"""The fixtures. A `.facts` file has a line for each thing that a user can count on."""

from pathlib import Path

FIXTURES = Path(__file__).with_name("fixtures")


def lines(name):
    return (FIXTURES / name).read_text("utf-8").splitlines()


def lost(name, facts):
    """The facts of the release that are not among today's. New ones are welcome."""
    return sorted(set(lines(f"{name}.facts")) - set(facts))
