"""Show results as text and as HTML, without pandas."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from html import escape
from numbers import Integral, Real
from typing import Any

MAX_ROWS = 10


def show_number(value: Any) -> str:
    """Write a count whole, another number to three digits, and all else as it is."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral) or 1000 <= abs(float(value)) < 1e15:
        return f"{value:.0f}"
    return f"{value:.3g}"


def show_pvalue(log_pvalue: float) -> str:
    """Write a p-value from its log, even where a float cannot hold it."""
    if not -math.inf < log_pvalue < -700:
        return f"{math.exp(log_pvalue):.3g}"
    power, fraction = divmod(log_pvalue / math.log(10), 1)
    mantissa, _, carry = f"{10**fraction:.2e}".partition("e")
    return f"{mantissa}e{int(power) + int(carry)}"


def show_counts(methods: Counter[str]) -> str:
    """Say how many p-values each method gave."""
    counts = (f"{n:,} {name or 'untestable'}" for name, n in methods.most_common())
    return ", ".join(counts) or "none"


def show_orders(about: Mapping[str, Any]) -> list[str]:
    """Write a line for each variable of labels, with the order that they were given."""
    lines = []
    for labels in about.get("orders", ()):
        if len(labels) > 2 * MAX_ROWS:
            labels = [*labels[:MAX_ROWS], "...", labels[-1]]
        lines.append(f"Labels were ordered as {' < '.join(labels)}.")
    return lines


def show_tests(columns: Mapping[str, Any], log_pvalues: Any) -> dict[str, list[str]]:
    """Write columns that start with the statistic, and put the p-values after it."""
    shown = {name: list(map(show_number, values)) for name, values in columns.items()}
    pvalues = list(map(show_pvalue, log_pvalues))
    return {"statistic": shown.pop("statistic"), "pvalue": pvalues} | shown


def name_index(frame: Any, about: Mapping[str, Any]) -> Any:
    """Say in a table which index it holds: in `attrs`, and any tie rule in a column."""
    if about["ties"] != "ignore":
        frame["ties"] = about["ties"]
    frame.attrs.update(about)
    return frame


def as_text(heading: Sequence[str], columns: Mapping[str, Sequence[str]]) -> str:
    """Put lines of heading over a table."""
    cells = [[name, *values] for name, values in columns.items()]
    padded = [[cell.rjust(max(map(len, c))) for cell in c] for c in cells]
    return "\n".join([*heading, *map("  ".join, zip(*padded, strict=True))])


def as_html(heading: Sequence[str], columns: Mapping[str, Sequence[str]]) -> str:
    """Do the same for a notebook. All that is shown is escaped."""

    def row(tag: str, cells: Any) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(c)}</{tag}>' for c in cells)}</tr>"

    body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
    return (
        f"<div><p>{'<br>'.join(map(escape, heading))}</p><table><thead>"
        f"{row('th', columns)}</thead><tbody>{body}</tbody></table></div>"
    )
