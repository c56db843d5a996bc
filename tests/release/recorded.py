"""The fixtures. A `.facts` file has a line for each thing that a user can count on."""

from pathlib import Path

FIXTURES = Path(__file__).with_name("fixtures")


def lines(name):
    return (FIXTURES / name).read_text("utf-8").splitlines()


def lost(name, facts):
    """The facts of the release that are not among today's. New ones are welcome."""
    return sorted(set(lines(f"{name}.facts")) - set(facts))


def key_facts(value, path=""):
    """Each key at any depth, with the kind of thing that it holds."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield from key_facts(member, f"{path}.{key}")
    elif isinstance(value, list) and value:
        for member in value:
            yield from key_facts(member, f"{path}[]")
    elif isinstance(value, list):
        yield f"{path} list"
    else:
        kinds = {bool: "boolean", int: "number", float: "number", str: "text", type(None): "null"}
        yield f"{path} {kinds[type(value)]}"
