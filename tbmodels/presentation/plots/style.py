"""The look that all figures share, and saving them."""

import math
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure, SubFigure
from matplotlib.text import Text

from tbmodels.advice import advise
from tbmodels.core.arrays import Floats
from tbmodels.core.outcomes import ALL
from tbmodels.files.input_checks import shown
from tbmodels.files.writing import write_whole
from tbmodels.messages.words import group_words, label_of_name
from tbmodels.results.interval_notes import intervals_in_a_line
from tbmodels.study.scenarios import BASELINE
from tbmodels.tables.output import Table

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
LINES = ("-", "--", "-.", ":")
NEUTRAL = "#444444"
PAGE_WIDTH_INCHES = 7.5
PAGE_HEIGHT_INCHES = 9.5
DOTS_PER_INCH, SCREEN_DOTS_PER_INCH = 300, 110
CAPTION_WIDTH, TITLE_WIDTH = 155, 34
MOST_PIXELS = 30_000

STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "text.parse_math": False,  # users' names are text
    "svg.fonttype": "none",
    "svg.hashsalt": "tbmodels",
    "pdf.fonttype": 42,
}
# Without dates, the same result gives the same file.
METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
MISSING_GLYPH = re.compile(r"Glyph (\d+) .*missing from")


class Plot(Figure):
    """A figure that keeps its look and its caption, wherever it is shown or saved."""

    caption: Text

    def draw(self, renderer: RendererBase) -> None:
        with matplotlib.rc_context(STYLE):
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        # The caption stands under the figure's own box.
        with matplotlib.rc_context(STYLE):
            options.setdefault("bbox_inches", "tight")
            super().savefig(fname, **options)

    def image(self, kind: str, name: str, dots_per_inch: float | None = None) -> bytes:
        """`kind` is png, svg or pdf, and `name` is what a warning calls the image."""
        dpi = min(dots_per_inch or DOTS_PER_INCH, MOST_PIXELS / self.get_figheight())
        image = BytesIO()
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", MISSING_GLYPH.pattern)
            self.savefig(image, format=kind, dpi=dpi, metadata=METADATA[kind])
        # A browser draws the letters of an SVG in any font that has them.
        if (letters := _missing_letters(caught)) and kind != "svg":
            advise("missing-letters", name=name, letters=shown(letters, 20))
        return image.getvalue()

    def save(self, path: Path) -> None:
        """Write the kind of image that the file's suffix names."""
        write_whole({path: self.image(path.suffix.lower().removeprefix("."), str(path))})

    def _repr_png_(self) -> bytes:
        return self.image("png", "The figure", SCREEN_DOTS_PER_INCH)


@contextmanager
def new_figure(height_inches: float, caption: str = "") -> Iterator[Plot]:
    """A page-wide figure with a line under it that says what its marks are. Draw in the block."""
    with matplotlib.rc_context(STYLE):
        figure = Plot(figsize=(PAGE_WIDTH_INCHES, height_inches), layout="constrained")
        yield figure
        figure.caption = figure.text(0.01, 0, caption, va="top", fontsize=6.5, color=NEUTRAL)


def range_caption(table: Table, marks: str) -> str:
    """The line that says what kind of range the `marks`, such as "Bars", stand for."""
    return intervals_in_a_line(table, marks, CAPTION_WIDTH)


def wrapped(text: str, width: int) -> str:
    """Between words, and so never inside an option, a name or a span of years."""
    return textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)


def _missing_letters(caught: Iterable[warnings.WarningMessage]) -> str:
    """Those of which matplotlib warns, one by one. Its other warnings are passed on."""
    letters = ""
    for each in caught:
        if glyph := MISSING_GLYPH.match(str(each.message)):
            letters += chr(int(glyph[1]))
        elif "does not support" not in str(each.message):  # this one only names their script
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    return "".join(dict.fromkeys(letters))


def panels(figure: Figure | SubFigure, count: int, columns: int) -> list[Axes]:
    """So many axes, in rows of at most `columns`."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def write_out_ticks(axis: Axis) -> None:
    """As in `2.5 m`, in place of a power of ten in the corner. One axis has one unit."""

    def tick(value: float, _: object) -> str:
        for size, word in ((1e9, " bn"), (1e6, " m")):
            if value and np.abs(axis.get_view_interval()).max() >= size:
                return f"{value / size:,.6g}{word}"
        return f"{value + 0.0:,.7g}"

    axis.set_major_formatter(tick)


def mark_undefined(axes: Axes, positions: Iterable[int], values: Iterable[float]) -> None:
    """An empty row would look like an effect of zero."""
    for position, value in zip(positions, values, strict=True):
        if math.isnan(value):
            across = axes.get_yaxis_transform()
            axes.text(0.02, position, "undefined", transform=across, va="center", color=NEUTRAL)


def draw_open_ends(
    axes: Axes, rows: Table, places: Floats, colour: str, is_upright: bool
) -> Floats:
    """Returns where each range is to end. One without an upper end stops at an arrow."""
    lower, upper = rows["lower"].astype(float), rows["upper"].astype(float)
    is_open = np.isnan(upper) & ~np.isnan(lower)
    reach = 1.3 * np.fmax(lower, rows["estimate"].astype(float))
    if is_open.any():
        points = (places[is_open], reach[is_open])[:: 1 if is_upright else -1]
        axes.plot(*points, "^" if is_upright else ">", color=colour, ms=4)
    return np.where(is_open, reach, upper)


def tell_left_out(kept: int, total: int, things: str, options: str) -> None:
    """Give a note if only some of the `things` are drawn."""
    if kept < total:
        advise("partial-plot", shown=kept, total=total, things=things, options=options)


def title_of(name: str, group: str = ALL, separator: str = "\n") -> str:
    """An outcome or a measure in words that fit a panel, with its group unless that is everyone."""
    title = wrapped(label_of_name(name), TITLE_WIDTH)
    return title if group == ALL else title + separator + group_words(group)


def contrast_label(row: Mapping[str, Any]) -> str:
    """A row's scenario, with its comparator unless that is the baseline."""
    return f"{row['scenario']} v {row['versus']}".removesuffix(f" v {BASELINE}")


def look_at(index: int) -> dict[str, Any]:
    """The colour and line of a series. Once the colours run out, the line changes."""
    cycle, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "ls": LINES[cycle % len(LINES)]}
