"""Read a response as ordered values, or as classes that are each a response."""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._utils.warnings import AmbiguousInputWarning, warn
from .coefficients import reported_coefficient
from .containers.series import Unpacked, unpack
from .containers.table import SourceTable, Table
from .rows import Groups, number_labels, why_too_fine
from .scalars import check_choice
from .values.column import Column
from .values.objects import to_number
from .values.text import describe_nan_text, to_label, why_no_number

TARGETS = ("auto", "ordered", "classes")
# Whole numbers may be the codes of classes if there are this few; or, if they count up
# from 0 or 1 as the numbers of clusters do, this many.
_FEW_CODES, _MANY_CODES = 20, 100
_LISTED_LABELS = 8  # in an error


class ClassTable(Table):
    """A column for each class, with 1 in its rows and 0 in the other classes' rows.

    It holds only `codes`: each row's column, or -1 where its class is missing. If
    `reference` is a label, that class has no column, and its code follows the others.
    Its rows are then the only 0s, and those of any third class are missing.
    """

    names: Sequence[Any]

    def __init__(
        self, name: str, codes: np.ndarray, names: Sequence[Any], reference: Any = None
    ) -> None:
        super().__init__(name, len(codes), (len(names),))
        self.codes = codes.astype(np.min_scalar_type(-len(names) - 1))
        self.names, self.reference = names, reference

    def describe(self, column: int) -> str:
        return f"class {self.names[column]!r} of {self.name}"

    def read(self, columns: Sequence[int]) -> list[Column]:
        codes = self.codes
        is_compared = codes >= 0 if self.reference is None else codes == len(self.names)
        rest = np.where(is_compared, 0.0, np.nan)
        return [Column(np.where(codes == column, 1.0, rest)) for column in columns]

    def reordered(self, order: Sequence[int], reference: Any = None) -> "ClassTable":
        """Return the same classes, as other columns. Any `reference` is the last."""
        codes = np.append(np.argsort(order), -1)[self.codes]
        names = [self.names[k] for k in (order if reference is None else order[:-1])]
        table = ClassTable(self.name, codes, names, reference)
        table.labels, table.dimensions = self.labels, self.dimensions
        return table

    def against(self, reference: Any) -> "ClassTable":
        """Return the other classes, each against this one alone."""
        if not isinstance(reference, Hashable):
            raise TypeError(f"reference must be one label; got {reference!r}.")
        label = to_label(reference) if isinstance(reference, str | bytes) else reference
        places = {name: place for place, name in enumerate(self.names)}
        if (place := places.pop(label, None)) is None:
            listed = ", ".join(map(repr, self.names[:_LISTED_LABELS]))
            more = len(self.names) - _LISTED_LABELS
            raise ValueError(
                f"reference={reference!r} does not occur in {self.name}, whose labels "
                f"are {listed}{f' and {more} more' if more > 0 else ''}."
            )
        return self.reordered([*places.values(), place], self.names[place])

    def in_order_of_appearance(self) -> "ClassTable":
        """Put the classes in an order that does not depend on their names."""
        codes = self.codes[self.codes >= 0]
        firsts = np.unique(codes, return_index=True)[1]
        return self.reordered(np.argsort(firsts).tolist())


def read_target(table: SourceTable, target: Any, *, doubt_numbers: bool) -> Table:
    """Return the classes of a response, or the response itself if it is ordered.

    Under "auto", numerals that may be codes get a warning; and with `doubt_numbers`,
    so do numbers.
    """
    check_choice("target", target, TARGETS)
    if target == "ordered" or (target == "auto" and table.n_columns != 1):
        return table
    table.check_one_column("With target='classes', it holds the label of each row.")
    (data,) = table.fetch([0])
    parts = unpack(data, table.name)
    if target == "classes":
        return _make_classes(table, _find_classes(data, parts, table.name))
    if parts.ordered:
        return table
    is_categorical, kind = parts.levels is not None, parts.values.dtype.kind
    if is_categorical or kind in "OUST":
        groups = _find_classes(data, parts, table.name)
        labels = groups.labels or []
        if len(labels) > 2 and (is_categorical or _are_words(labels)):
            return _make_classes(table, groups)
        if doubt_numbers or any(isinstance(label, str) for label in labels):
            numbers = [to_number(k, table.name) for k in labels if _may_be_number(k)]
            if len(numbers) == len(labels) and None not in numbers:
                _warn_of_codes(numbers, int(np.sum(groups.codes >= 0)), table.name)
    elif doubt_numbers and kind in "iuf":
        present = parts.values[~parts.missing & ~np.isnan(parts.values)]
        _warn_of_codes(np.unique(present), len(present), table.name)
    return table


def class_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the pair options for classes, whose index is by default the ROC AUC."""
    delta = options["delta_y"]
    if options["kernel_y"] is not None or np.any(np.asarray(delta) != 0):
        raise ValueError(
            "Classes have no distances, so they take no delta_y or kernel_y. For noise "
            "in the features, use delta_x or kernel_x."
        )
    has_rule = reported_coefficient(options["coefficient"]).counts_pairs
    if options["ties"] is None and has_rule and options["kernel_xy"] is None:
        return options | {"ties": "half_x"}
    return options


def _find_classes(data: Any, parts: Unpacked, name: str) -> Groups:
    """Code the labels that occur, in the order of their categories or else sorted."""
    if parts.values.dtype.names:
        raise ValueError(f"{name} is censored, so it has no classes.")
    if parts.levels is None:
        found = number_labels(data, name)
        labels = found.labels or []
    else:
        found = number_labels(np.ma.MaskedArray(parts.values, parts.missing), name)
        labels = parts.levels[found.labels or []].tolist()
    labels = [to_label(k) if isinstance(k, str | bytes) else k for k in labels]
    distinct = list(dict.fromkeys(labels))
    if parts.levels is None:
        distinct = _sort_labels(distinct)
    places = {label: place for place, label in enumerate(distinct)}
    codes = np.array([*(places[label] for label in labels), -1])[found.codes]
    return Groups(codes, len(distinct), distinct)


def _sort_labels(labels: list[Any]) -> list[Any]:
    """Sort labels if they can be sorted, with "2" before "10"."""
    if all(isinstance(label, str) and label.isdecimal() for label in labels):
        return sorted(labels, key=int)
    with suppress(TypeError):
        return sorted(labels)
    return labels


def _make_classes(table: Table, groups: Groups) -> ClassTable:
    if groups.count < 2:
        raise ValueError(
            f"{table.name} has {groups.count} class{'' if groups.count else 'es'}, but "
            "a class needs another to be tested against."
        )
    if why_too_fine(groups):
        raise ValueError(
            f"{table.name} has {groups.count} unordered labels in {table.n_rows} rows, "
            "and many occur once, so they are not classes. If they are measurements, "
            "pass them as plain numbers, without target='classes'. If they name the "
            "rows, pass the column that has each row's class."
        )
    if message := describe_nan_text(groups.labels or [], table.name):
        warn(message, AmbiguousInputWarning)
    classes = ClassTable(table.name, groups.codes, groups.labels or [])
    classes.labels, classes.dimensions = table.labels, table.dimensions
    return classes


def _are_words(labels: list[Any]) -> bool:
    """Test for text without a numeral, unless it is all amounts, such as "4.9 kg"."""
    are_text = all(isinstance(k, str) and to_number(k, "") is None for k in labels)
    return are_text and not all(map(why_no_number, labels))


def _may_be_number(label: Any) -> bool:
    is_number = isinstance(label, str | int | float | np.integer | np.floating)
    return is_number and not isinstance(label, np.timedelta64)


def _warn_of_codes(distinct: Any, n_rows: int, name: str) -> None:
    """Warn of a few whole numbers that repeat, as the codes of classes do."""
    if len(distinct) > _MANY_CODES:
        return
    numbers = sorted({number for number in distinct if number == number})
    count = len(numbers)
    are_whole = all(-math.inf < k < math.inf and k == int(k) for k in numbers)
    if not (are_whole and 2 < count < n_rows / 2):
        return
    low, high = int(numbers[0]), int(numbers[-1])
    if count <= _FEW_CODES or (low in (0, 1) and high - low == count - 1):
        warn(
            f"{name} has only {count} whole numbers, from {low} to {high}, which were "
            "taken as ordered. If they name classes or clusters, pass "
            "target='classes'. If their order is meant, pass target='ordered'.",
            AmbiguousInputWarning,
        )
