"""`cholarray advise`."""

import argparse
from dataclasses import asdict, replace
from typing import Any

from ...rtl.plan import plan
from ...sim.formats.adviser import Advice, advise, advise_dataset
from ...sim.runs import ranges
from ...sim.runs.trust.causes import TOLERANCE
from ...spec import Core, InputError, config_file
from ...spec.core import MAX_INTERVAL, SCALING
from ...synth.devices import DEVICES
from ...synth.fitting import shortest_that_fits
from ...synth.flow import Area
from ..console import area_field, describe, notice, print_fields, print_json, warn
from ..data import add_data_options, input_paths, load_data
from ..files import check_outputs, read_factor
from ..options import add_core_options, add_json_option, core_from
from ..progress import progress
from ..reports import plots


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "find the narrowest format for your samples, or the fastest array for a device"
    parser = subparsers.add_parser("advise", help=summary, description=summary)
    add_data_options(parser, optional=True)
    parser.add_argument(
        "--error", metavar="E", type=float, help="the relative error to allow in R^H R"
    )
    parser.add_argument(
        "--weight-error", metavar="E", type=float, help="the relative error to allow in the weights"
    )
    parser.add_argument(
        "--bound",
        metavar="B",
        type=float,
        help="in place of ROWS: no sample exceeds ±B; needs --window or --forget",
    )
    parser.add_argument(
        "--device",
        choices=DEVICES,
        type=str.lower,
        help="also, or alone: find the shortest --interval that fits this FPGA",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw error and multipliers against width")
    add_json_option(parser)
    add_core_options(parser, without=("--frac",))
    parser.set_defaults(handler=_advise)


def _advise(args: argparse.Namespace) -> int:
    if args.device:
        if args.interval or args.array or args.cells:
            raise InputError("--device chooses the array, so leave out --interval and --array")
        args.interval = MAX_INTERVAL  # any order is in reach, and the bits are the same
        if not args.rows and args.bound is None and not (args.error or args.weight_error):
            return _for_device_alone(args)
    if bool(args.rows) == (args.bound is not None):
        raise InputError("give either a file of rows with --error E, or --bound B, or --device D")
    searches = args.error is not None or args.weight_error is not None
    if args.rows and not searches:
        raise InputError("say how much error to allow, such as --error 1e-3")
    if searches and args.width is not None:
        raise InputError("--error asks for the width to be found; leave out --width")
    check_outputs({"--plot": args.plot}, input_paths(args))
    if args.plot is not None:
        plots.check_plot_path(args.plot)

    advice = _from_rows(args) if args.rows else _from_bound(args)
    if advice.stale:
        notice("these rows make the window stale for a time at any width; `simulate` shows where")
    if args.plot is not None:
        plots.save(plots.advice_figure(advice, args.error, args.weight_error), args.plot)
    area = None
    if args.device:
        core, area = _fitted(advice.core, args.device)
        advice = replace(advice, core=core)
    if args.json:
        weights = {"weight_error": advice.weight_error} if advice.core.rhs else {}
        found = {"width": advice.width, "frac": advice.frac, "error": advice.error}
        fit = {"interval": advice.core.interval, **asdict(area)} if area else {}
        narrow = advice.core if advice.core.sample_width else advice.scaled
        others = {
            "float": advice.instead and advice.instead.float,
            "scaled": narrow and {field: getattr(narrow, field) for field in ("frac", *SCALING)},
        }
        print_json(found | weights | others | fit)
    else:
        _print(args, advice, area)
    if advice.core.rhs and args.rows and args.weight_error is None:
        _check_weights(advice.weight_error)
    return 0


def _for_device_alone(args: argparse.Namespace) -> int:
    core, area = _fitted(core_from(args), args.device)
    if args.json:
        print_json({"interval": core.interval, **asdict(area)})
    else:
        print_fields([("core", describe(core)), *_fit(core, args.device, area), _next(core)])
    return 0


def _fitted(core: Core, device: str) -> tuple[Core, Area]:
    return shortest_that_fits(
        core, device, lambda each: notice(f"packing --interval {each.interval} for the {device}")
    )


def _fit(core: Core, device: str, area: Area) -> list[tuple[str, str]]:
    return [("interval", f"{core.interval}, the shortest that fits the {device}"), area_field(area)]


def _next(core: Core) -> tuple[str, str]:
    return "next", f"cholarray generate {config_file.options(core)} -o DIR"


def _check_weights(error: float | None) -> None:
    if error is None or error > TOLERANCE:
        fault = (
            "this format gives no weights"
            if error is None
            else f"the weights are off by {error:.1%}"
        )
        warn(f"{fault}; --error does not bound them, but --weight-error does")


def _from_rows(args: argparse.Namespace) -> Advice:
    data = load_data(args)
    with progress("trying formats") as meter:
        advice = advise_dataset(
            data.dataset,
            data.core,
            args.error,
            args.weight_error,
            survey=args.plot is not None,
            progress=meter,
        )
    shifts = ranges.column_shifts(ranges.column_peaks(data.dataset, data.core), advice.width)
    if shifts.any() and args.weight_error is None:
        smallest = data.dataset.names[int(shifts.argmax())]
        notice(
            f"{smallest} is about 2^{shifts.max()} times smaller than the "
            "largest column, so it barely counts in this error; if it must, scale the columns "
            "alike, or take --float"
        )
    return advice


def _from_bound(args: argparse.Namespace) -> Advice:
    if args.columns or args.target or args.intercept or args.variable:
        raise InputError("--columns, --target, --intercept and --variable need a file of rows")
    if args.taps != 1 or args.row_weight or args.weight_error is not None:
        raise InputError("--taps, --row-weight and --weight-error need a file of rows")
    with progress("trying formats") as meter:
        return advise(
            core=core_from(args),
            error=args.error,
            bound=args.bound,
            initial=None if args.initial is None else read_factor(args.initial, []),
            loading=args.loading,
            survey=args.plot is not None,
            progress=meter,
        )


def _print(args: argparse.Namespace, advice: Advice, area: Area | None) -> None:
    core, fmt = advice.core, advice.core.format
    multipliers = "multipliers", f"{plan(core).dsp_blocks} DSP blocks of 18 × 18 bits"
    if not args.rows:
        promise = f"no samples within ±{args.bound:g} can overflow it"
        basis = "on uniform noise of that size; quieter samples fare worse"
    else:
        promise, basis = "no row is refused", "on these rows"
    if advice.weight_error is not None:
        basis += f", and {advice.weight_error:.2e} in the weights"
    print_fields(
        [
            ("core", describe(advice.core)),
            ("format", f"{fmt}, range ±{fmt.limit:g}; {promise}"),
            ("error", f"{advice.error:.2e} {basis}"),
            *(_fit(core, args.device, area) if area else [multipliers]),
            _next(core),
        ]
    )
    if advice.scaled:
        scaling = config_file.differences(advice.scaled, replace(advice.scaled, **_unscaled(core)))
        print_fields([("or add", f"{scaling}, for narrower samples that the core scales")])
    if advice.instead:
        better = (
            f"--float {advice.instead.float} meets the same target in {advice.instead.width} bits, "
            f"with {plan(advice.instead).dsp_blocks} DSP blocks and no format to choose"
        )
        print_fields([("or", better)])


def _unscaled(core: Core) -> dict[str, Any]:
    return {field: getattr(core, field) for field in ("frac", "weight_frac", *SCALING)}
