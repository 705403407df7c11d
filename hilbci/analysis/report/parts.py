"""What a page is made of, and how a figure gets into it."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

# Told apart by people with any colour vision; lines differ in their dashes too.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#555555")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (1, 3)))
_STYLE = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # nothing stands above the axes, and looking for it is slow
    "legend.frameon": False,
    "text.parse_math": False,  # a channel's name is only text
}


@dataclass(frozen=True)
class Table:
    """A table on the page. With no `heads`, it has no heading row."""

    heads: Sequence[str]
    rows: Sequence[Sequence[object]]
    folded: str = ""  # the label of a table that opens on a click


@dataclass(frozen=True)
class Section:
    """One titled part of the page, with any text, picture and tables."""

    title: str
    text: str = ""
    picture: str = ""  # a PNG, in base 64
    tables: Sequence[Table] = field(default_factory=list)


@contextmanager
def plotting() -> Iterator[None]:
    """Apply the report's style to the figures that are drawn inside, and silence warnings."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore")  # of letters that the font lacks, and of empty channels
        yield


def grid(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """A figure as wide as the page and `height` inches high, and its rows x columns of axes."""
    figure = Figure(figsize=(8.6, height), dpi=110, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def line(index: int) -> dict[str, Any]:
    """The colour and dashes of a plot's line number `index`, as Matplotlib's arguments."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def spoken(label: str) -> str:
    """A label as a person would write it: "left_hand" becomes "left hand"."""
    return label.replace("_", " ")


def encoded(figure: Figure) -> str:
    """The figure as a PNG in base 64, for `Section.picture`."""
    buffer = io.BytesIO()
    # Unlike `savefig`, this draws the figure only once.
    FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": None})  # type: ignore[no-untyped-call]
    return base64.b64encode(buffer.getvalue()).decode()
