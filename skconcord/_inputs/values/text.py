"""Order two text labels, unless they are numbers with units or signs."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

_NUMBER = re.compile(
    r"(?P<sign>[-+<>=~\u2212\u2013\u2264\u2265\u2248$\u20ac\u00a3\u00a5\s]*)"
    r"(?P<digits>[.,]?\d+(?:[.,'\s]\d+)*(?:[eE][-+]?\d+)?)"
    r"\s*(?P<unit>(?:[^\W\d]|[%\u00b0/+$\u20ac\u00a3\u00a5.\s])*)"
)
_MINUS = re.compile(r"[-\u2212\u2013]")
_BELOW, _ABOVE = re.compile(r"[<\u2264]"), re.compile(r"[>\u2265]")
_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}")
_METRIC_UNIT = re.compile(r"[kcmu\u00b5\u03bcnp]?[glLmMs](/\w+)?")
_SUBSTAGE = re.compile(r"\d[a-cA-C]\d?")
_DIGITS = re.compile(r"(\d+(?:\.\d+)?)")
AS_CLASSES = (
    "To test each class against the rest, make the labels the only response of "
    "concordance_screen or ConcordanceTest, with target='classes', or of "
    "concordance_classif."
)
_AS_FEATURES = (
    "To use them as features, give each label a column with scikit-learn's "
    "OneHotEncoder, or a rank with its OrdinalEncoder(categories=...)."
)
_NAN_TEXTS = ("nan", "NaN", "<NA>")  # what astype(str) makes of missing values


@dataclass(frozen=True, slots=True)
class _Amount:
    """A number in text that `float` refuses, such as "<0.5", "1,200" or "4.9 kg"."""

    readings: tuple[float, float]  # with a comma as the decimal mark, and as a spacer
    side: int  # -1 for an upper bound, and 1 for a lower bound
    unit: str
    cause: str


def _parse_amount(label: Any) -> _Amount | None:
    match = _NUMBER.fullmatch(label) if isinstance(label, str) else None
    if match is None:
        return None
    sign, digits, unit = match.groups()
    digits = re.sub(r"['\s]", "", digits)
    causes = {
        "a decimal comma or a separator": digits != match["digits"] or "," in digits,
        f"the sign {sign.strip()!r}": sign.strip() not in ("", "-", "+"),
        f"the unit {unit!r}": unit,
        "a space after its sign": sign != sign.strip() and sign.strip() in "+-",
    }
    cause = " and ".join(text for text, found in causes.items() if found)
    decimal = digits.replace(".", "").replace(",", ".") if "," in digits else digits
    spaced = digits.replace(",", "")
    if not re.search(r",\d{3}(?!\d)", digits):
        spaced = decimal
    elif decimal.count(".") > 1 or "." in digits.rpartition(",")[2]:
        decimal = spaced
    if not cause or max(decimal.count("."), spaced.count(".")) > 1:
        return None
    factor = -1 if _MINUS.search(sign) else 1
    side = bool(_ABOVE.search(sign) or unit == "+") - bool(_BELOW.search(sign))
    readings = factor * float(decimal), factor * float(spaced)
    return _Amount(readings, side, unit, cause)


def to_label(text: str | bytes) -> str:
    """Drop what should not affect the order: the encoding, and spaces around."""
    if isinstance(text, bytes):
        text = text.decode(errors="backslashreplace")
    return str(text).strip()


def why_no_number(label: Any) -> str:
    """Return a sentence on what keeps a label from being a number, if it has one."""
    number = _parse_amount(label)
    return "" if number is None else f" {label!r} is no number: it has {number.cause}."


def advise_censoring(labels: list[Any]) -> str:
    """Return a sentence on how to pass bounds such as "<0.006", if there are any."""
    for label in map(to_label, labels):
        if (number := _parse_amount(label)) is not None and number.side:
            side = "left" if number.side < 0 else "right"
            return (
                f" If {label!r} marks a limit of measurement, put the limit in its "
                f'place, and pass skconcord.censored(values, observed, side="{side}").'
            )
    return ""


def describe_nan_text(labels: Iterable[Any], name: str) -> str:
    """Return a message on a label that spells a missing value, if there is one."""
    for label in labels:
        if isinstance(label, str | bytes) and to_label(label) in _NAN_TEXTS:
            return (
                f"{name} has the text {to_label(label)!r} among its labels, and text "
                "does not count as missing. If those labels are missing, replace them "
                "with None. If they are a group, give it another name."
            )
    return ""


def are_amounts(labels: list[Any]) -> bool:
    """Test for numbers in text that share a unit: "4.9 kg", but not "1st"."""
    numbers = [_parse_amount(to_label(label)) for label in labels]
    return all(numbers) and len({number.unit for number in numbers if number}) == 1


def are_substages(labels: list[Any]) -> bool:
    """Test for the likes of "2a" and "1B2", whose letter is no unit."""
    return bool(labels) and all(_SUBSTAGE.fullmatch(to_label(v)) for v in labels)


def check_labels(labels: list[Any], name: str) -> str:
    """Refuse sorted labels that have no order. Return a warning if it is a guess."""
    numbers = [number for number in map(_parse_amount, labels) if number is not None]
    cause = next(filter(None, map(why_no_number, labels)), "")
    if labels and len(numbers) == len(labels):
        advice = (
            f"{cause} Convert amounts to numbers, or declare the order with an ordered "
            "categorical."
        )
        if len(labels) != 2 or not _increase(*numbers):
            advice += advise_censoring(labels)
            raise ValueError(f"{name} has numbers as text.{advice} {AS_CLASSES}")
        return f"{taken_as_larger(labels, name)}{advice}"
    if len(labels) > 2:
        raise ValueError(
            f"{name} has {len(labels)} unordered labels, such as {labels[0]!r} and "
            f"{labels[1]!r}.{cause} Only two labels have an order. If these have "
            f"one, declare it with an ordered categorical. {AS_CLASSES} {_AS_FEATURES}"
        )
    if len(labels) == 2 and _may_sort_backwards(*labels):
        return (
            f"{taken_as_larger(labels, name)} Their numbers may say otherwise. "
            "Declare their order with an ordered categorical."
        )
    return ""


def taken_as_larger(labels: list[Any], name: str) -> str:
    """Say how two sorted labels were read."""
    return (
        f"{name} has two text labels, and {labels[1]!r} is taken as larger than "
        f"{labels[0]!r} because it sorts later."
    )


def _increase(low: _Amount, high: _Amount) -> bool:
    """Test whether the order of the text is that of the numbers, however read."""
    units = {low.unit, high.unit}
    if len(units) == 2 and all(map(_METRIC_UNIT.fullmatch, units)):
        return False
    pairs = zip(low.readings, high.readings, strict=True)
    return all((a, low.side) <= (b, high.side) for a, b in pairs)


def _may_sort_backwards(low: str, high: str) -> bool:
    """Test for labels such as 'day 14' and 'day 7', or dates whose year is last."""
    if _DATE.fullmatch(low) and _DATE.fullmatch(high):
        return True
    a, b = _DIGITS.split(low), _DIGITS.split(high)
    return a[::2] == b[::2] and [*map(float, a[1::2])] > [*map(float, b[1::2])]
