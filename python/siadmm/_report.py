"""What results share: tables, data frames, and the report's pictures."""

import base64
import html
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from . import _checks as checks
from . import _core
from ._calls import Call

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes
    from pandas import DataFrame

Table: TypeAlias = NDArray[np.void]


def to_table(columns: Mapping[str, Any]) -> Table:
    """A structured array. Text is kept as objects, so that one long name does not widen every row."""
    kinds = [(name, getattr(column, "dtype", object)) for name, column in columns.items()]
    table = np.empty(len(next(iter(columns.values()))), dtype=kinds)
    for name, column in columns.items():
        table[name] = column
    return table


def to_frame(table: Table) -> "DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_frame() needs pandas: pip install pandas") from error
    names = table.dtype.names or ()
    return pandas.DataFrame({name: table[name].tolist() for name in names})


class Figure(str):
    """The text of an SVG picture, which a notebook draws."""

    def _repr_svg_(self) -> str:
        return str(self)

    def __repr__(self) -> str:
        return f"<Figure: {html.unescape(self.partition('<title>')[2].partition('</title>')[0])}>"


class Report:
    """Draws its pictures, and makes its JSON, only when they are asked for or pickled."""

    def __init__(self, source: _core.Report) -> None:
        self._source = source
        self._made: dict[str, Any] = {}

    def json(self) -> dict[str, Any]:
        if "json" not in self._made:
            self._made["json"] = Call().run(_core.report_json, self._source)
        return dict(self._made["json"])

    def figures(self) -> dict[str, Figure]:
        if "figures" not in self._made:
            made = Call().run(_core.report_figures, self._source)
            self._made["drawings"] = {name: figure["drawing"] for name, figure in made.items()}
            self._made["figures"] = {name: Figure(figure["svg"]) for name, figure in made.items()}
        return dict(self._made["figures"])

    def drawings(self) -> dict[str, dict[str, Any]]:
        """What the figures are drawn from. A stored result may have only their SVG."""
        self.figures()
        return dict(self._made.get("drawings", {}))

    def __getstate__(self) -> dict[str, Any]:
        return {"_made": {"json": self.json(), "figures": self.figures(), "drawings": self.drawings()}}


class Pictured:
    _report: Report | None

    @property
    def figures(self) -> dict[str, Figure]:
        """The pictures that `out` would get, by the name of their file without `.svg`."""
        return {} if self._report is None else self._report.figures()

    def plot(
        self, figure: "str | int | Axes" = 0, ax: "Axes | Iterable[Axes] | None" = None
    ) -> "matplotlib.figure.Figure":
        """One of `figures` as a matplotlib figure, to restyle or to save as PDF.

        figure   its name, its title, or its place among them; the first by default
        ax       your own axes to draw into: one for each panel, or one that the panels then share
        """
        try:
            from ._matplotlib import draw
        except ImportError as error:
            raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
        if ax is None and hasattr(figure, "get_figure"):
            return self.plot(0, cast("Axes", figure))
        drawings = {} if self._report is None else self._report.drawings()
        if not drawings:
            stored = "was stored with only the SVG of its figures; run it again to plot it"
            raise ValueError(f"this result {stored if self.figures else 'has no figures'}")
        for place, (name, drawing) in enumerate(drawings.items()):
            if figure in (place, place - len(drawings), name, drawing["title"]):
                return draw(drawing, ax)
        known = ", ".join(f"{name!r} ({drawing['title']})" for name, drawing in drawings.items())
        checks.refuse(ValueError, "figure", figure, f"one of {known}")

    def _repr_html_(self) -> str:
        # As images, the pictures cannot clash over their ids, and keep their colours in a dark theme.
        images = "".join(
            f'<img alt="{html.escape(repr(figure))}" '
            f'src="data:image/svg+xml;base64,{base64.b64encode(figure.encode()).decode()}">'
            for figure in self.figures.values()
        )
        return f"<div><pre>{html.escape(repr(self))}</pre>{images}</div>"
