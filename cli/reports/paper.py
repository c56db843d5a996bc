"""The tables and the figure of `cholarray paper`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...sim.paper.algorithms import FORMS, Multiplications, Residual
from ...sim.paper.stability import DECADES, Stability
from ...sim.paper.steps import Pace

CITATION = 'Bojanczyk, Brent, van Dooren and de Hoog, "Downdating the Cholesky factorization"'

_RESIDUAL_BOUND = 10
_COLOURS = {"A": "tab:blue", "A-merged": "tab:green", "B": "tab:red", "C": "tab:purple"}


def table_1(residuals: Sequence[Residual]) -> str:
    rows: dict[int, list[str]] = {}
    for entry in residuals:
        published = f" ({entry.paper:.1e})" if entry.paper else ""
        rows.setdefault(entry.k, [f"2^-{entry.k}"]).append(f"{entry.residual:.1e}{published}")
    title = "Table 1: relative residual of simulated float32 cores, with the paper's in brackets"
    return _table(title, ["cos theta", *FORMS], *rows.values())


def multiplications(counts: Sequence[Multiplications]) -> str:
    rows = (
        [entry.algorithm, f"{entry.count:,}", _squares(entry.leading), _squares(entry.paper)]
        for entry in counts
    )
    title = "Multiplications and divisions in a downdate, counted as it runs"
    return _table(title, ["algorithm", f"at n = {counts[0].n}", "leading term", "paper"], *rows)


def paces(entries: Sequence[Pace], width: int) -> str:
    rows = (
        [
            entry.array,
            entry.algorithm,
            *map(_number, (entry.n, entry.steps, entry.paper, entry.clocks)),
        ]
        for entry in entries
    )
    title = f"Systolic steps and clocks for each downdate, back to back, simulated at {width} bits"
    return _table(title, ["array", "algorithm", "n", "steps", "paper", "clocks"], *rows)


def stability(measurements: Sequence[Stability]) -> str:
    columns = [measured.worst_by_decade() for measured in measurements]
    rows = (
        [f"1e-{decade + 1} to {f'1e-{decade}' if decade else 1}", *map(_number, worst)]
        for decade, worst in enumerate(zip(*columns, strict=True))
    )
    refused = ["refused", *(str(np.isnan(measured.residual).sum()) for measured in measurements)]
    title = f"Worst residual |E| / (LSB |R|)\n{_setting(measurements[0])}"
    header = ["1 - |a|^2", *(measured.core.algorithm for measured in measurements)]
    return _table(title, header, *rows, refused)


def stability_record(measured: Stability) -> dict[str, Any]:
    return {
        "algorithm": measured.core.algorithm,
        "n": measured.core.n,
        "width": measured.core.width,
        "simulator": measured.simulator,
        "problems": len(measured.residual),
        "refused": int(np.isnan(measured.residual).sum()),
        "worst_by_decade": measured.worst_by_decade(),
    }


def stability_figure(measurements: Sequence[Stability]) -> Figure:
    figure = Figure(figsize=(8, 3.3), layout="constrained")
    figure.suptitle(f"Residual of a downdate: {_setting(measurements[0])}", fontsize="medium")
    panels = figure.subplots(1, len(measurements), sharex=True, sharey=True, squeeze=False)[0]
    for axes, measured in zip(panels, measurements, strict=True):
        name = measured.core.algorithm
        axes.loglog(measured.margin, measured.residual, ".", markersize=3, color=_COLOURS[name])
        axes.axhline(_RESIDUAL_BOUND, color="grey", linestyle="--", linewidth=1)
        axes.set_title(f"Algorithm {name}", fontsize="medium")
        axes.set_xticks([1, 1e-2, 1e-4])
        axes.grid(alpha=0.3)
    panels[0].set_xlim(1.5, 10.0**-DECADES / 1.5)
    panels[0].set_ylabel(r"$\|E\|_F \,/\, (\mathrm{LSB} \cdot \|R\|_F)$")
    panels[0].text(1, _RESIDUAL_BOUND * 1.15, "bound for A and C", color="grey", fontsize="small")
    figure.supxlabel(r"$1 - \|a\|^2$, nearer to singular on the right", fontsize="medium")
    return figure


def _setting(measured: Stability) -> str:
    return (
        f"{len(measured.residual)} problems on the linear array, n = {measured.core.n}, "
        f"{measured.core.width} bits, in {measured.simulator.capitalize()}"
    )


def _squares(coefficient: float | None) -> str:
    return "-" if coefficient is None else f"{coefficient:g} n^2"


def _number(value: float | None) -> str:
    return "-" if value is None else f"{round(value, 1):g}"


def _table(title: str, *rows: Sequence[str]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n  ".join([title, *lines])
