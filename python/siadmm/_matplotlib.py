"""Draws a figure's description, which host/report/drawing.hpp defines, with matplotlib."""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import offset_copy

Part = dict[str, Any]

POINTS_A_PIXEL = 0.75
LINE_STYLES = {"none": "none", "solid": "-", "dashed": "--", "dotted": ":"}
SYMBOLS: dict[str, Part] = {
    "none": {},
    "dot": {"marker": "o", "markersize": 3},
    "ring": {"marker": "o", "markersize": 6, "markerfacecolor": "white", "markeredgewidth": 1.3},
    "cross": {"marker": "x", "markersize": 6, "markeredgewidth": 1.3},
    "up": {"marker": "^", "markersize": 5},
    "down": {"marker": "v", "markersize": 5},
    "bar": {"marker": "_", "markersize": 6},
}


def _plain(text: str, width: int = 10_000) -> str:
    """A column's name may hold dollar signs, which would start a formula."""
    return textwrap.fill(text, width).replace("$", r"\$")


def _draw_panel(panel: Part, drawing: Part, ax: Axes, figure: Figure) -> None:
    for name, axis in ("x", ax.xaxis), ("y", ax.yaxis):
        scale = panel[name]
        ax.set(**{f"{name}scale": "log" if scale["logarithmic"] else "linear"})
        if scale["categories"]:
            axis.set_ticks(range(len(scale["categories"])), map(_plain, scale["categories"]))
        else:
            axis.grid(color="#e4e4e4")
        ax.set(**{f"{name}lim": (scale["low"], scale["high"]), f"{name}label": _plain(scale["label"])})
    ax.set_axisbelow(True)
    if drawing["room_below"]:
        ax.tick_params(axis="x", pad=4 + POINTS_A_PIXEL * drawing["room_below"])

    for tile in panel["tiles"]:
        corner = tile["x"] - 0.5, tile["y"] - 0.5
        ax.add_patch(Rectangle(corner, 1, 1, facecolor=tile["colour"], edgecolor="white"))
        ax.text(
            tile["x"], tile["y"], tile["text"], color=tile["text_colour"], ha="center", va="center", size=8
        )
    for band in panel["bands"]:
        ax.fill_between(
            band["x"], band["low"], band["high"], color=band["colour"], alpha=band["opacity"], lw=0
        )
    for line in panel["lines"]:
        style = LINE_STYLES[line["dashes"]]
        ax.plot(line["x"], line["y"], color=line["colour"], linestyle=style, label=_plain(line["label"]))

    alike: dict[tuple[str, str, float, float], list[Part]] = {}
    for marker in panel["markers"]:
        alike.setdefault((marker["symbol"], marker["colour"], marker["right"], marker["up"]), []).append(
            marker
        )
    for (symbol, colour, right, up), markers in alike.items():
        moved = offset_copy(ax.transData, figure, POINTS_A_PIXEL * right, POINTS_A_PIXEL * up, units="points")
        x, y = ([marker[name] for marker in markers] for name in "xy")
        ax.plot(x, y, linestyle="none", color=colour, transform=moved, clip_on=up == 0, **SYMBOLS[symbol])


def _legend_of(drawing: Part) -> list[Line2D]:
    return [
        Line2D(
            [],
            [],
            color=entry["colour"],
            linestyle=LINE_STYLES[entry["dashes"]],
            label=_plain(entry["label"], 32),
            **SYMBOLS[entry["symbol"]],
        )
        for entry in drawing["legend"]
    ]


def _new_axes(drawing: Part, rows: int, notes_height: float) -> tuple[Figure, list[Axes]]:
    columns = drawing["columns"]
    width = max(6.0, columns * (drawing["panel_width"] / 96 + 0.3) + 0.8 + 2.2 * bool(drawing["legend"]))
    height = rows * (drawing["panel_height"] / 96 + 0.75) + 0.4 + notes_height
    figure = pyplot.figure(figsize=(width, height), layout="constrained")
    axes: list[Axes] = []
    for place, panel in enumerate(drawing["panels"]):
        first = axes[0] if axes else None
        shares_x = panel["x"] == drawing["panels"][0]["x"]
        axes.append(
            figure.add_subplot(rows, columns, place + 1, sharex=first if shares_x else None, sharey=first)
        )
    return figure, axes


def _divide(ax: Axes, count: int, rows: int, columns: int) -> list[Axes]:
    ax.set_axis_off()
    places = (divmod(place, columns) for place in range(count))
    return [
        ax.inset_axes((c / columns, (rows - r - 1) / rows, 0.9 / columns, 0.75 / rows)) for r, c in places
    ]


def draw(drawing: Part, ax: Axes | Iterable[Axes] | None) -> Figure:
    panels, columns = drawing["panels"], drawing["columns"]
    rows = math.ceil(len(panels) / columns)
    given = [] if ax is None else list(np.ravel(np.array(ax, dtype=object)))
    if ax is not None and not (given and all(isinstance(one, Axes) for one in given)):
        raise TypeError(f"ax must be matplotlib's Axes, or several, but is {type(ax).__name__}")
    if 1 < len(given) < len(panels):
        raise ValueError(f"the figure has {len(panels)} panels, but ax has {len(given)} axes")
    notes = "\n".join(_plain(note, 70 if given else 75 + 25 * columns) for note in drawing["notes"])
    if not given:
        figure, axes = _new_axes(drawing, rows, 0.13 * len(notes.splitlines()))
    else:
        figure = given[0].figure.figure  # past any subfigure
        axes = given if len(given) >= len(panels) else _divide(given[0], len(panels), rows, columns)

    pad = 6 + POINTS_A_PIXEL * drawing["room_above"]
    for place, (panel, own) in enumerate(zip(panels, axes, strict=False)):
        _draw_panel(panel, drawing, own, figure)
        own.set_title(_plain(panel["title"], 40), size="medium", pad=pad)
        if place % columns and axes is not given:
            own.set_ylabel("")
            own.tick_params(axis="y", which="both", labelleft=False)

    title, legend = _plain(drawing["title"]), _legend_of(drawing)
    if len(panels) == 1 or len(given) == 1:
        (given or axes)[0].set_title(title, pad=pad)
    elif not given:
        figure.suptitle(title)
    if not given:
        figure.supxlabel(notes, x=0.01, ha="left", size="x-small", color="#555555")
        if legend:
            last = axes[min(columns, len(axes)) - 1]
            last.legend(
                handles=legend, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, fontsize="small"
            )
        return figure
    if legend:
        axes[0].legend(handles=legend, fontsize="small")
    lowest = axes[0] if axes is given else axes[(rows - 1) * columns]
    lowest.annotate(
        notes,
        (0, 0),
        (0, -6),
        ("axes fraction", lowest.xaxis.label),
        "offset points",
        va="top",
        size="x-small",
        color="#555555",
    )
    return figure
