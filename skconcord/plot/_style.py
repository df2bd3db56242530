"""The coefficients' names and colours, from Okabe and Ito's colour-blind palette."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._inputs.coefficients import CONCORDANCE, PEARSON, SPEARMAN, Coefficient
from .._stats.wording import HARRELLS_C

DARK, GREY, PALE = "0.2", "0.62", "0.88"
MARKERS = "osD^vPX*"
MANY_POINTS = 5000  # more are rasterized, which keeps a PDF or SVG small


class Look(NamedTuple):
    """How a coefficient appears in every plot."""

    name: str
    color: str
    coefficient: Coefficient


LOOKS = {
    "CI": Look("concordance index (CI)", "#0072B2", CONCORDANCE),
    "rCI": Look("robust concordance index (rCI)", "#E69F00", CONCORDANCE),
    "kCI": Look("kernelized concordance index (kCI)", "#CC79A7", CONCORDANCE),
    "Pearson": Look("Pearson correlation", "#009E73", PEARSON),
    "Spearman": Look("Spearman correlation", "#56B4E9", SPEARMAN),
}
TIE_WORDS = {
    "ignore": "",
    "half_x": ", tied features count half",
    "half_y": ", tied responses count half",
    "half": ", ties count half",
    "several": ", several tie rules",
}
_MAX_LABELS = 12  # of an order on an axis; a longer one loses its middle
_SPARE_COLORS = [DARK, "#D55E00", GREY]
_GROUP_COLORS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
_DASHES = ["-", "--", ":", "-."]


def name_index(about: Mapping[Any, Any], partner: str = "") -> str:
    """Return the label of an axis of statistics, from the `attrs` of their table."""
    look = LOOKS.get(about.get("coefficient", ""))
    name = (look.name if look else "statistic") + partner
    name += TIE_WORDS[about.get("ties", "ignore")]
    if common := about.get("common_name"):
        name = common + partner
    if common == HARRELLS_C:  # which is more often given for a risk
        name += "\nabove 0.5: higher values go with later events"
    for labels in about.get("orders", ()):
        if len(labels) > _MAX_LABELS:
            labels = [*labels[:2], "\u2026", labels[-1]]
        # Lines break between labels, whose own spaces are made unbreakable.
        words = " < ".join(label.replace(" ", "\xa0") for label in labels)
        lines = textwrap.fill(f"order: {words}", 70, break_on_hyphens=False)
        name += "\n" + lines.replace("\xa0", " ")
    return name


def group_style(place: int) -> dict[str, str]:
    """Return the colour of a group's points, with a new marker when colours repeat."""
    repeat, color = divmod(place, len(_GROUP_COLORS))
    return {"color": _GROUP_COLORS[color], "marker": "o^sD"[repeat % 4]}


def series_styles(labels: Sequence[str]) -> list[dict[str, Any]]:
    """Give each series the colour of the coefficient that it names, or another.

    Series of one colour differ in their dashes and markers.
    """
    named = [_color_named(label) for label in labels]
    spare = _SPARE_COLORS + [k.color for k in LOOKS.values() if k.color not in named]
    styles: list[dict[str, Any]] = []
    for place, color in enumerate(named):
        color = color or spare[named[:place].count(None) % len(spare)]
        repeat = sum(style["color"] == color for style in styles)
        marker, dashes = MARKERS[repeat % len(MARKERS)], _DASHES[repeat % len(_DASHES)]
        styles.append({"color": color, "marker": marker, "linestyle": dashes})
    return styles


def _color_named(label: str) -> str | None:
    words = re.findall(r"[^\W_]+", label.lower())
    colors = {name.lower(): look.color for name, look in LOOKS.items()}
    return next((colors[word] for word in words if word in colors), None)
