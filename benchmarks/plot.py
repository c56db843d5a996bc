"""The picture of docs/performance.md: the cores beside one CPU core."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .cases import CASES, SAME_JOB
from .figures import Results, cpu_million_rows, million_rows


def png(results: Results) -> bytes:
    """Of whatever has been measured."""
    cores = (name for name in CASES if name in results)
    rates = {name: rate for name in cores if (rate := million_rows(results[name]))}
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    _least_squares(left, results, rates)
    _by_order(right, results, rates)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return image.getvalue()


def _least_squares(axes: Axes, results: Results, rates: dict[str, float]) -> None:
    for shift, label, color, heights in (
        (-0.2, "cholarray", "C0", [rates.get(name) for name in SAME_JOB]),
        (0.2, "one CPU core", "0.7", [cpu_million_rows(results, name) for name in SAME_JOB]),
    ):
        places = [place + shift for place, height in enumerate(heights) if height]
        bars = axes.bar(places, list(filter(None, heights)), 0.4, color=color, label=label)
        axes.bar_label(bars, fmt="%.0f", padding=2)
    cores = [CASES[name].core for name in SAME_JOB]
    ticks = [f"{'complex' if core.complex else 'real'}, n = {core.n}" for core in cores]
    axes.set_xticks(range(len(ticks)), ticks)
    axes.margins(y=0.25)
    axes.set(ylabel="million rows per second", title="Recursive least squares with forgetting")
    axes.legend(loc="upper center", ncols=2, frameon=False)


def _by_order(axes: Axes, results: Results, rates: dict[str, float]) -> None:
    for label, names, style in (
        ("triangular", ("n4", "n8"), "o-"),
        ("folded, P = 4", ("folded-25f",), "D"),
    ):
        shown = [name for name in names if name in rates]
        orders = [CASES[name].core.n for name in shown]
        axes.plot(orders, [rates[name] for name in shown], style, color="C0", lw=2.5, label=label)
    orders = []
    for index, (name, peer) in enumerate(results.get("cpu", {}).get("window", {}).items(), 1):
        orders = [int(n) for n in peer]
        millions = [rate / 1e6 for rate in peer.values()]
        axes.plot(orders, millions, ".--", color=f"C{index}", label=name.replace("`", ""))
    axes.update_datalim([(4, 1), (32, 10)])  # logarithmic axes cannot be empty
    axes.set(xscale="log", yscale="log", xlabel="n", ylabel="million rows per second")
    axes.set_title("Updates and downdates; one CPU core is dashed")
    axes.set_xticks(orders, [str(n) for n in orders])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(loc="lower left", fontsize="small", frameon=False)
