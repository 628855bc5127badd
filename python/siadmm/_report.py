"""What results share: tables, data frames, and the report's pictures."""

import base64
import html
import os
import pathlib
import tempfile
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._calls import Call

if TYPE_CHECKING:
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
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                Call().run(_core.write_report, self._source, os.fsencode(folder))
                files = sorted(pathlib.Path(folder).glob("*.svg"), key=lambda file: (len(file.stem), file))
                self._made["figures"] = {
                    file.stem: Figure(file.read_text("utf-8", errors="replace")) for file in files
                }
        return dict(self._made["figures"])

    def __getstate__(self) -> dict[str, Any]:
        return {"_made": {"json": self.json(), "figures": self.figures()}}


class Pictured:
    _report: Report | None

    @property
    def figures(self) -> dict[str, Figure]:
        """The pictures that `out` would get, by the name of their file without `.svg`."""
        return {} if self._report is None else self._report.figures()

    def _repr_html_(self) -> str:
        # As images, the pictures cannot clash over their ids, and keep their colours in a dark theme.
        images = "".join(
            f'<img alt="{html.escape(repr(figure))}" '
            f'src="data:image/svg+xml;base64,{base64.b64encode(figure.encode()).decode()}">'
            for figure in self.figures.values()
        )
        return f"<div><pre>{html.escape(repr(self))}</pre>{images}</div>"
