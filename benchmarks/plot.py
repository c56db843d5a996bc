"""The picture of docs/performance.md: the cores beside the limit, and beside a CPU."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .cases import BASE, FOLDED, LARGE, ROUTED
from .figures import Results, limit, rows_per_second

SECTIONS = {"limit", "route", "rates", "cpu"}
"""What the picture needs to have been measured."""


def png(results: Results) -> bytes:
    fitting = [label for label, figures in results["route"].items() if not figures["no_fit"]]
    rates = {label: rows_per_second(results, label) / 1e6 for label in fitting}
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    _against_limit(left, results, {label: rates[label] for label in fitting if label != FOLDED})
    _against_cpu(right, results, rates)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return image.getvalue()


def _against_limit(axes: Axes, results: Results, rates: dict[str, float]) -> None:
    rows = range(len(rates))
    limits = [limit(results, ROUTED[label].width) / 1e6 for label in rates]
    cores = axes.barh([row - 0.2 for row in rows], list(rates.values()), 0.4, label="cholarray")
    loops = axes.barh([row + 0.2 for row in rows], limits, 0.4, color="0.7", label="bare loop")
    for bars in (cores, loops):
        axes.bar_label(bars, fmt="%.0f", padding=2)
    axes.set_yticks(rows, list(rates))
    axes.invert_yaxis()
    axes.margins(x=0.35)
    axes.set(xlabel="million rows per second", title="Triangular cores on the ECP5-85F")
    axes.legend(loc="lower right", frameon=False)


def _against_cpu(axes: Axes, results: Results, rates: dict[str, float]) -> None:
    for name, labels, style in (
        ("triangular", (BASE, LARGE), "o-"),
        ("folded, P = 4", (FOLDED,), "D"),
    ):
        shown = [label for label in labels if label in rates]
        orders = [ROUTED[label].n for label in shown]
        axes.plot(orders, [rates[label] for label in shown], style, color="C0", lw=2.5, label=name)
    orders = []
    for index, (name, peer) in enumerate(results["cpu"]["rows_per_second"].items(), 1):
        orders = [int(n) for n in peer]
        millions = [rate / 1e6 for rate in peer.values()]
        axes.plot(orders, millions, ".--", color=f"C{index}", label=name.replace("`", ""))
    axes.set(xscale="log", yscale="log", xlabel="n", ylabel="million rows per second")
    axes.set_title("Beside one CPU core (dashed)")
    axes.set_xticks(orders, [str(n) for n in orders])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(loc="lower left", fontsize="small", frameon=False)
