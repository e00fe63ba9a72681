"""Figures of one output, whole series or threshold. Colours are Okabe and Ito's, and never the only cue."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from sensa.presentation.figures.answers import choice, given
from sensa.presentation.figures.distributions import distribution
from sensa.presentation.figures.fits import fit
from sensa.presentation.figures.indices import convergence, dependence, indices, interactions, morris, time
from sensa.presentation.figures.responses import scatter
from sensa.presentation.figures.subject import Subject

Drawer = Callable[[Subject], Figure | None]  # None where the figure does not suit the subject
_DRAWERS = (choice, given, indices, morris, interactions, dependence, time, convergence, scatter, distribution, fit)
_FOR_EVERY_METHOD = ("choice", "given", "indices", "time", "convergence", "scatter", "distribution", "fit")
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is text
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#EBEBEB",
    "legend.frameon": False,
    "font.size": 9.5,
    "svg.hashsalt": "sensa",
}


@dataclass(frozen=True)
class Picture:
    caption: str
    content: bytes


def drawers_for(subject: Subject) -> dict[str, Drawer]:
    """Return the drawing functions that suit the method, by kind."""
    kinds = (*_FOR_EVERY_METHOD, *subject.analysis.guide.figures)
    return {drawer.__name__: drawer for drawer in _DRAWERS if drawer.__name__ in kinds}


def picture(drawer: Drawer, subject: Subject, image_format: str) -> Picture | None:
    """Return the drawer's figure as a file's content, or None if it has none for this subject."""
    # In a page, the browser sets the text: it has fonts for more scripts.
    style = _STYLE | {"svg.fonttype": "none" if subject.is_for_page else "path"}
    with matplotlib.rc_context(style), warnings.catch_warnings(action="ignore"):  # of glyphs that a font lacks
        figure = drawer(subject)
        if figure is None:
            return None
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(image_format)
        content = io.BytesIO()
        figure.savefig(content, format=image_format, dpi=130, metadata=undated)
    return Picture(str(figure.get_label()), content.getvalue())
