"""The options that say what to take from a file of rows, and the dataset that they make."""

import argparse
from dataclasses import dataclass

import numpy as np

from ..sim.runs.dataset import Dataset
from ..spec import Core, InputError
from ..spec.core import MAX_CHANNELS
from .console import count, notice
from .files import Recording, read_factor, read_rows
from .options import given_settings


@dataclass(frozen=True, eq=False)
class Data:
    core: Core
    dataset: Dataset
    names: list[str]


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def add_data_options(parser: argparse.ArgumentParser, *, optional: bool = False) -> None:
    parser.add_argument(
        "rows",
        metavar="ROWS",
        nargs="?" if optional else None,
        help="a table with a sample in each row: text, .npy, .npz or .mat, or - for standard input",
    )
    group = parser.add_argument_group("data")
    for flag, metavar, help in (
        ("--columns", "A,B,C", "the columns to use, by name or by position from 0 (default: all)"),
        ("--target", "NAME", "make this column a right-hand side; may be repeated"),
    ):
        group.add_argument(
            flag, metavar=metavar, type=_names, action="extend", default=[], help=help
        )
    group.add_argument("--intercept", action="store_true", help="put a column of ones first")
    group.add_argument("--variable", metavar="NAME", help="which array of an .npz or .mat file")
    group.add_argument("--initial", metavar="FILE", help="the factor to start from (default: 0)")
    group.add_argument(
        "--loading", metavar="DELTA", type=float, default=0.0, help="start from sqrt(DELTA) I"
    )


def input_paths(args: argparse.Namespace) -> dict[str, str | None]:
    return {
        "the file of rows": args.rows,
        "the file of --initial": args.initial,
        "the file of --config": getattr(args, "config", None),
    }


def load_data(args: argparse.Namespace, core: Core | None = None) -> Data:
    """Read the files. Unless `core` is fixed, the options and then the data describe it."""
    settings = given_settings(args) if core is None else {}
    recording = read_rows(
        args.rows,
        columns=args.columns,
        targets=args.target,
        intercept=args.intercept,
        variable=args.variable,
    )
    initial = None if args.initial is None else read_factor(args.initial, recording.names)
    for message in recording.notices:
        notice(message)

    if core is None:
        rhs = settings.get("rhs", len(args.target))
        if rhs >= len(recording.names):
            raise InputError(
                f"{count(rhs, 'right-hand side')} would leave none of the "
                f"{count(len(recording.names), 'column')} for the factor; use fewer, or --intercept"
            )
        from_data = {
            "n": len(recording.names) - max(rhs, 0),
            "rhs": rhs,
            "complex": any(np.iscomplexobj(a) for a in (recording.rows, initial) if a is not None),
            "channels": max(_channels(recording), 1 if initial is None else len(initial)),
        }
        core = Core(**{**from_data, **settings})
    _check_shape(args, core, recording)
    if core.channels > 1 and recording.channel is None:
        notice(
            f"there is no channel column, so the rows go to the {core.channels} channels in turn"
        )
    if core.window and core.window < core.n and initial is None and not args.loading:
        notice(
            f"a window of {count(core.window, 'row')} leaves a factor of order {core.n} singular; "
            "lengthen it, or use --loading"
        )
    dataset = Dataset.of(
        core,
        recording.rows,
        op=recording.op,
        channel=recording.channel,
        initial=initial,
        loading=args.loading,
        locate=recording.locate,
    )
    return Data(core, dataset, recording.names)


def _channels(recording: Recording) -> int:
    if recording.channel is None:
        return 1
    # A number that is no channel is reported later, with its line.
    return int(np.clip(np.nan_to_num(np.real(recording.channel)).max() + 1, 1, MAX_CHANNELS))


def _check_shape(args: argparse.Namespace, core: Core, recording: Recording) -> None:
    if args.target and len(args.target) != core.rhs:
        raise InputError(
            f"--target names {count(len(args.target), 'column')}, but the core has "
            f"{count(core.rhs, 'right-hand side')}; make --rhs agree, or leave it out"
        )
    if len(recording.names) != core.columns:
        raise InputError(
            f"{recording.source} gives {count(len(recording.names), 'column')} "
            f"({', '.join(recording.names)}), but a core with n = {core.n}"
            f"{f' and rhs = {core.rhs}' if core.rhs else ''} takes {core.columns}; "
            "choose them with --columns, or change -n"
        )
