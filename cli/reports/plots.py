"""The figures of `simulate` and `advise`. Matplotlib is slow to load, so it loads on use."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...sim.formats.adviser import Advice
from ...sim.runs.dataset import Dataset
from ...sim.runs.result import Result, Snapshots
from ...spec import Command, InputError
from ...spec.files import atomic_write
from ..console import describe

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")
_LEGEND_ENTRIES = 12
_FAULT_COLOUR = "tab:red"


def check_plot_path(path: str) -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot {path}: the name must end in one of {', '.join(_SUFFIXES)}")


def save(figure: "Figure", path: str) -> None:
    content = io.BytesIO()
    figure.savefig(content, format=Path(path).suffix[1:].lower(), dpi=130)
    atomic_write(path, content.getvalue())


def _figure(title: str, size: tuple[float, float]) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, fontsize="medium")
    return figure


def run_figure(result: Result, history: Snapshots, dataset: Dataset) -> "Figure":
    """Any responses, the factor's diagonal, any weights and the error against time. Of channel 0,
    if several."""
    core, names = result.core, dataset.names
    factor, weights = history.factor, history.weights
    if core.channels > 1:
        factor, weights = factor[:, 0], weights[:, 0]
    suffix = ", channel 0" if core.channels > 1 else ""
    curves = {f"diagonal of R{suffix}": np.real(np.diagonal(factor, axis1=1, axis2=2))}
    if core.rhs:
        label = f"{'|weights|' if core.complex else 'weights'} for {names[core.n]}{suffix}"
        curves[label] = np.abs(weights[..., 0]) if core.complex else weights[..., 0]

    traces = list(_traces(result, dataset))
    count = len(traces) + len(curves)
    figure = _figure(f"{describe(core)}\n{core.format}", (9, 3.2 + 2.2 * count))
    *panels, errors = figure.subplots(count + 1, sharex=True)
    for label, lines in traces:
        axes = panels.pop(0)
        for rows, values in lines.values():
            axes.plot(rows + 1, values, linewidth=0.7, marker="." if len(rows) < 30 else None)
        axes.set_ylabel(label + suffix)
        _legend(axes, list(lines))
    marker = "." if len(history.rows) < 30 else None
    for axes, (label, values) in zip(panels, curves.items(), strict=True):
        axes.plot(history.rows, values, marker=marker)
        axes.set_ylabel(label, parse_math=False)
    if core.n <= _LEGEND_ENTRIES:
        _legend(panels[0], names[: core.n])
    if any(result.shifts) and factor.any():
        panels[0].set_yscale("log", nonpositive="mask")

    errors.plot(history.rows, history.residual, color="black", marker=marker)
    if history.residual.any():
        errors.set_yscale("log", nonpositive="mask")
    errors.set(xlabel="rows", ylabel="relative error in $R^H R$")
    _mark_faults(errors, result)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    return figure


def _traces(result: Result, dataset: Dataset) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each panel's label, and the rows and values of each of its lines."""
    n, responses, mine = result.core.n, result.responses, dataset.channel == 0
    updates = np.flatnonzero(mine & dataset.update)
    whitens = np.flatnonzero(mine & (dataset.command == Command.WHITEN))
    if result.core.rhs:
        real = np.abs if result.core.complex else np.real
        lines = {
            f"y: {dataset.names[n]}": (updates, real(dataset.rows[updates, n])),
            "residual": (updates, real(responses[updates, n])),
        }
        if len(whitens):
            lines["prediction error"] = whitens, real(responses[whitens, n])
        yield "|response|" if result.core.complex else "response", lines
    if len(whitens):
        yield "whitened", {"‖a‖²": (whitens, np.linalg.norm(responses[whitens, :n], axis=1) ** 2)}


def _legend(axes: "Axes", labels: Sequence[str]) -> None:
    for text in axes.legend(labels, loc="upper left", bbox_to_anchor=(1, 1)).get_texts():
        text.set_parse_math(False)


def _mark_faults(axes: "Axes", result: Result) -> None:
    across = {"color": _FAULT_COLOUR, "transform": axes.get_xaxis_transform()}
    if result.refused:
        rows = [refusal.row + 1 for refusal in result.refused]
        axes.plot(rows, np.full(len(rows), 0.95), "x", label="refused", **across)
    if result.stale:
        spans = [(first, last + 1 - first) for _, first, last in result.stale]
        axes.broken_barh(spans, (0, 1), alpha=0.15, label="stale", **across)
    if result.refused or result.stale:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def advice_figure(advice: Advice, target: float | None, weight_target: float | None) -> "Figure":
    """Error and multiplier count against width."""
    figure = _figure(describe(advice.core), (7, 5.5))
    errors, blocks = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    widths = np.array([trial.width for trial in advice.trials])
    measured = np.array([trial.error for trial in advice.trials])
    errors.plot(widths, measured, "o-", color="black", markersize=4, label="in $R^H R$")
    in_weights = np.array([advice.weight_errors.get(width) for width in widths], float)
    if not np.isnan(in_weights).all():
        errors.plot(
            widths, in_weights, "o-", color="tab:green", markersize=4, label="in the weights"
        )
    if (measured > 0).any():
        errors.set_yscale("log", nonpositive="mask")
    if len(failed := widths[np.isnan(measured)]):
        top = {"color": _FAULT_COLOUR, "transform": errors.get_xaxis_transform()}
        errors.plot(failed, np.full(len(failed), 0.95), "x", label="a row is refused", **top)
    for level, colour in ((target, "gray"), (weight_target, "tab:green")):
        if level is not None:
            errors.axhline(level, color=colour, linestyle="--", label=f"target, {level:g}")
    errors.set_ylabel("relative error")
    counts = [trial.dsp for trial in advice.trials]
    blocks.plot(widths, counts, "o-", color="black", markersize=4)
    blocks.set(xlabel="width in bits", ylabel="18 × 18 multipliers", ylim=(0, 1.1 * max(counts)))
    blocks.locator_params(integer=True)
    for axes in (errors, blocks):
        axes.axvline(advice.width, color="tab:blue", label=str(advice.core.format))
        axes.grid(alpha=0.3)
    errors.legend()
    return figure
