"""Draw users' text as typed, within the room that there is. Lengths are in points."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from .._utils.extras import require

LEADING = 1.35  # the height of a line of text, over the size of its font
_SMALLEST = 6  # a name that is too wide even in this font loses its middle
_HINTING = 1.06  # how much wider than its outline a renderer may set a text


def library(module: str) -> Any:
    """Import a part of matplotlib."""
    return require(f"matplotlib.{module}", "skconcord.plot")


def literal(*names: str) -> dict[str, Any]:
    """Return the properties of a Text that draws these names as typed.

    Mathematics stays on where it can, for whoever sets that Text anew.
    """
    return {"usetex": False, "parse_math": not any("$" in name for name in names)}


def show_label(label: Any) -> str:
    """Write a label, and a whole float without its point."""
    return f"{label:.12g}" if isinstance(label, float) else str(label)


def join_names(*parts: Iterable[Any]) -> list[str]:
    """Name each row by its labels, which may be of any type."""
    return [", ".join(map(show_label, labels)) for labels in zip(*parts, strict=True)]


def font_size() -> float:
    """Return the size of matplotlib's "small" font, which names and legends have."""
    return library("font_manager").FontProperties(size="small").get_size_in_points()


def width_of(names: Sequence[str], size: float) -> float:
    """Return the width of the widest name."""
    font = library("font_manager").FontProperties(size=size)
    measure = library("textpath").text_to_path.get_text_width_height_descent
    lines = {line for name in names for line in name.split("\n")}
    return _HINTING * max((measure(line, font, False)[0] for line in lines), default=0)


def height_of(names: Sequence[str], size: float) -> float:
    """Return the height of an even stack of the names."""
    lines = 1 + max((name.count("\n") for name in names), default=0)
    return len(names) * lines * size * LEADING


def fit(
    names: Sequence[str], width: float, height: float, size: float
) -> tuple[list[str], float]:
    """Return the names and the font size, at most `size`, of a stack that fits."""
    size = min(size, height / (height_of(names, 1) or 1))
    widest = width_of(names, size)
    if widest <= width:
        return list(names), size
    if size * width / widest >= _SMALLEST:
        return list(names), size * width / widest
    size = min(size, _SMALLEST)
    return list(map(partial(_shorten, width=width, size=size), names)), size


def _shorten(name: str, width: float, size: float) -> str:
    short, kept = name, len(name)
    while kept and (excess := width_of([short], size) / width) > 1:
        kept = min(kept - 1, int(kept / excess))
        short = f"{name[: (kept + 1) // 2]}\u2026{name[len(name) - kept // 2 :]}"
    return short
