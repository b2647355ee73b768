"""The look that all pictures share."""

import io
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, PURPLE, RED = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00"
GREY = "#666666"
# A style for each of the budgets that share a panel.
BUDGETS: list[dict[str, Any]] = [
    {"color": colour, "marker": marker, "fillstyle": "none"}
    for colour, marker in ((BLUE, "o"), (ORANGE, "s"), (GREEN, "^"), (PURPLE, "D"))
]


def colours(count: int) -> list[Any]:
    """Distinct colours: the palette's while they last."""
    if count <= 5:
        return [BLUE, ORANGE, GREEN, PURPLE, RED][:count]
    return [colormaps["tab20"](2 * at % 20 + at // 10 % 2) for at in range(count)]


def new_figure(width_in: float, height_in: float, dpi: int = 110) -> Figure:
    """An empty figure that lays itself out."""
    return Figure(figsize=(width_in, height_in), dpi=dpi, layout="constrained")


def fixed_figure(
    width_in: float, height_in: float, columns: int = 1, legend_in: float = 0
) -> Figure:
    """One with set margins and room for a legend below, which draws in half the time."""
    left_in, right_in, gap_in = 0.9, 0.25, 0.95
    panel_in = (width_in - left_in - right_in - gap_in * (columns - 1)) / columns
    figure = Figure(figsize=(width_in, height_in), dpi=110)
    figure.subplots_adjust(
        left=left_in / width_in,
        right=1 - right_in / width_in,
        bottom=(0.6 + legend_in) / height_in,
        top=1 - 0.4 / height_in,
        wspace=gap_in / panel_in,
        hspace=0.1,
    )
    return figure


def encoded(figure: Figure, kind: str) -> bytes:
    """The contents of a png, svg or pdf file."""
    file = io.BytesIO()
    if kind == "png":  # savefig would draw it twice, once to lay it out
        FigureCanvasAgg(figure).print_png(file, pil_kwargs={"compress_level": 3})
    else:
        with rc_context({"pdf.fonttype": 42}):  # publishers refuse the default, Type 3
            figure.savefig(file, format=kind)
    return file.getvalue()


def label(axes: Axes, x: str, y: str, title: str = "", **settings: Any) -> None:
    """Name the axes and add a light grid."""
    axes.set(xlabel=x, ylabel=y, **settings)
    axes.set_title(title, y=1)  # finding a place for it would measure every label
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def literal(name: str) -> str:
    """Matplotlib would take the dollar signs in a user's name for a formula."""
    return name.replace("$", r"\$")


def legend_below(axes: Axes, columns: int, loc: Any = "outside lower center") -> None:
    """The legend of `axes` at the foot of its figure. A name that repeats is listed once."""
    named = {name: handle for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    axes.figure.legend(named.values(), named, loc=loc, ncols=columns, frameon=False, fontsize=9)


def log_y(axes: Axes, linear_below: float = 0) -> None:
    """A logarithmic y axis with plain numbers. With `linear_below` it reaches down to zero."""
    if linear_below:
        axes.set_yscale("symlog", linthresh=linear_below)
        axes.set_ylim(bottom=-linear_below / 3)
    else:
        axes.set_yscale("log")
        low, high = axes.get_ylim()  # marks go at 2 and 5 too, where there is room
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter("{x:,g}")


def draw(axes: Axes, at_m: Any, shape: str, colour: Any, name: str = "", **style: Any) -> Line2D:
    """Points x + iy on a map, as the markers or the line of Matplotlib's format `shape`."""
    return axes.plot(np.real(at_m), np.imag(at_m), shape, color=colour, label=name, **style)[0]
