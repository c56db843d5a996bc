"""The tables and the figure of `cholarray paper`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..sim.paper_floating import Multiplications, Residual
from ..sim.paper_stability import DECADES, Sweep
from ..sim.paper_steps import Pace
from ..spec.core import ALGORITHMS

CITATION = 'Bojanczyk, Brent, van Dooren and de Hoog, "Downdating the Cholesky factorization"'

_RESIDUAL_BOUND = 10
_COLOURS = {"A": "tab:blue", "A-merged": "tab:green", "B": "tab:red", "C": "tab:purple"}


def table_1(residuals: Sequence[Residual]) -> str:
    rows: dict[int, list[str]] = {}
    for entry in residuals:
        published = f" ({entry.paper:.1e})" if entry.paper else ""
        rows.setdefault(entry.k, [f"2^-{entry.k}"]).append(f"{entry.residual:.1e}{published}")
    title = "Table 1: relative residual in float32, with the paper's value in brackets"
    return _table(title, ["cos theta", *ALGORITHMS], *rows.values())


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


def stability(sweeps: Sequence[Sweep]) -> str:
    columns = [sweep.worst_by_decade() for sweep in sweeps]
    rows = (
        [f"1e-{decade + 1} to {f'1e-{decade}' if decade else 1}", *map(_number, worst)]
        for decade, worst in enumerate(zip(*columns, strict=True))
    )
    refused = ["refused", *(str(np.isnan(sweep.residual).sum()) for sweep in sweeps)]
    title = f"Worst residual |E| / (LSB |R|)\n{_setting(sweeps[0])}"
    header = ["1 - |a|^2", *(sweep.core.algorithm for sweep in sweeps)]
    return _table(title, header, *rows, refused)


def stability_record(sweep: Sweep) -> dict[str, Any]:
    return {
        "algorithm": sweep.core.algorithm,
        "n": sweep.core.n,
        "width": sweep.core.width,
        "simulator": sweep.simulator,
        "problems": len(sweep.residual),
        "refused": int(np.isnan(sweep.residual).sum()),
        "worst_by_decade": sweep.worst_by_decade(),
    }


def stability_figure(sweeps: Sequence[Sweep]) -> Figure:
    figure = Figure(figsize=(8, 3.3), layout="constrained")
    figure.suptitle(f"Residual of a downdate: {_setting(sweeps[0])}", fontsize="medium")
    panels = figure.subplots(1, len(sweeps), sharex=True, sharey=True, squeeze=False)[0]
    for axes, sweep in zip(panels, sweeps, strict=True):
        name = sweep.core.algorithm
        axes.loglog(sweep.margin, sweep.residual, ".", markersize=3, color=_COLOURS[name])
        axes.axhline(_RESIDUAL_BOUND, color="grey", linestyle="--", linewidth=1)
        axes.set_title(f"Algorithm {name}", fontsize="medium")
        axes.set_xticks([1, 1e-2, 1e-4])
        axes.grid(alpha=0.3)
    panels[0].set_xlim(1.5, 10.0**-DECADES / 1.5)
    panels[0].set_ylabel(r"$\|E\|_F \,/\, (\mathrm{LSB} \cdot \|R\|_F)$")
    panels[0].text(1, _RESIDUAL_BOUND * 1.15, "bound for A and C", color="grey", fontsize="small")
    figure.supxlabel(r"$1 - \|a\|^2$, nearer to singular on the right", fontsize="medium")
    return figure


def _setting(sweep: Sweep) -> str:
    return (
        f"{len(sweep.residual)} problems on the linear array, n = {sweep.core.n}, "
        f"{sweep.core.width} bits, in {sweep.simulator.capitalize()}"
    )


def _squares(coefficient: float | None) -> str:
    return "-" if coefficient is None else f"{coefficient:g} n^2"


def _number(value: float | None) -> str:
    return "-" if value is None else f"{round(value, 1):g}"


def _table(title: str, *rows: Sequence[str]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n  ".join([title, *lines])
