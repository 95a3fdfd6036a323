"""The look that all figures share. A figure is a plain dict in plotly's schema."""

import html
import math
from typing import Any

Figure = dict[str, Any]
Trace = dict[str, Any]

INK = "#16263a"
GREY = "#5b6878"
RULE = "#e3e7ec"
NO_DATA = "#e6e8eb"

# Okabe and Ito's colours, which readers with any common colour blindness tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = SERIES = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#e69f00",
    "#cc79a7",
    "#56b4e9",
)

# One for each `LateCause`.
CAUSE_COLOURS = (PURPLE, "#f0e442", SKY, BLUE, VERMILION, GREEN, ORANGE)

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x")

# Each is darker than the one before, so that their order survives a grey print.
HEAT = ("#fff6d5", "#fee391", "#febb4f", "#f58a24", "#d4560b", "#8f2d04")
COOL = ("#eaf3fa", "#c5def0")  # both are lighter than the last four of HEAT

FONT = "-apple-system, BlinkMacSystemFont, 'Segoe UI', Roboto, Arial, sans-serif"


def escaped(text: str) -> str:
    """Keep plotly from reading the user's text as tags, as a template or as TeX."""
    return html.escape(text, quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def round_step(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is at most `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * next((step for step in (5, 2) if step * power <= most), 1)


def axis(title: str = "", **options: Any) -> dict[str, Any]:
    """A chart's axis. It is fixed, so that a finger on the chart scrolls the page."""
    return {
        "title": {"text": title, "standoff": 8, "font": {"size": 12, "color": GREY}},
        "gridcolor": RULE,
        "zeroline": False,
        "automargin": True,
        "ticklabelstandoff": 4,
        "fixedrange": True,
        **options,
    }


def layout(**options: Any) -> dict[str, Any]:
    return {
        "font": {"family": FONT, "size": 12, "color": INK},
        "margin": {"l": 8, "r": 16, "t": 8, "b": 8},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "dragmode": False,
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        **options,
    }
