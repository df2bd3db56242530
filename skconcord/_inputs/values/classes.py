"""Decide which class of a truth is the larger, and read predictions that are classes.

scikit-learn's scorers pass the probability of `pos_label`, or else of the label that
sorts last, whatever order the truth declares. Predicted labels have lost that order.
"""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from ..._utils.warnings import AmbiguousInputWarning, MisleadingResultWarning, warn
from ..rows import Groups, read_groups
from .column import Column, ordered_levels

Classes = dict[Any, float]  # the value of each label


def follow_truth(y_true: Any, truth: Column, y_pred: Any) -> Column | None:
    """Return predicted labels in the truth's order; warn if that order is in doubt."""
    levels = ordered_levels(y_true)
    present = _two_classes(y_true, truth)
    classes = {level: float(k) for k, level in enumerate(levels)} or present
    predicted = _predicted_classes(y_pred, classes)
    if predicted is not None and (
        _has_text(classes) or (levels and ordered_levels(y_pred) == levels)
    ):
        return predicted
    if _is_unsorted(present):
        low, high = sorted(present, key=present.__getitem__)
        warn(
            f"y_true puts {high!r} above {low!r}, so a larger y_pred was taken to "
            f"stand for {high!r}. But scikit-learn's classifiers score {low!r}, which "
            "sorts last, and the result is then 1 - AUC. Pass pos_label: "
            f"pos_label={low!r} in make_scorer, or else the label that a larger "
            "y_pred stands for.",
            AmbiguousInputWarning,
        )
    elif predicted is not None:
        warn(
            "y_pred holds only levels of y_true, which are not in their numerical "
            "order. It was read as numbers. If it holds predicted levels, give it the "
            "dtype of y_true; if scores, pass the codes of y_true.",
            AmbiguousInputWarning,
        )
    return None


def follow_pos_label(
    y_true: Any, y_pred: Any, pos_label: Any
) -> tuple[Column, Column | None]:
    """Return the truth with `pos_label` on top, and any predicted labels likewise."""
    groups, labels = _read_labels(y_true, "y_true")
    if np.ndim(pos_label):
        raise TypeError(f"pos_label must be one label; got {pos_label!r}.")
    if len(labels) > 2:
        raise ValueError(
            f"pos_label needs a y_true with two labels; it has {len(labels)}. For one "
            "label against the rest, pass 'y_true == label'."
        )
    if len(labels) == 2 and pos_label not in labels:
        raise ValueError(
            f"pos_label={pos_label!r} is not a label of y_true, which has "
            f"{labels[0]!r} and {labels[1]!r}."
        )
    # Numbers stay as far apart as they were, for the threshold and the kernel.
    are_numbers = len(labels) == 2 and all(isinstance(v, Real) for v in labels)
    gap = float(abs(labels[1] - labels[0])) if are_numbers else 1.0
    classes = {label: gap if label == pos_label else 0.0 for label in labels}
    predicted = _predicted_classes(y_pred, classes)
    if predicted is not None and not _has_text(classes):
        values = _read_labels(y_pred, "y_pred")[1]
        are_chances = all(isinstance(v, float) and 0 <= v <= 1 for v in values)
        warn(
            "y_pred holds only labels of y_true, and pos_label is the smaller one. So "
            f"it may be predicted labels, or scores that rise with {pos_label!r}; it "
            f"was read as {'scores' if are_chances else 'labels'}. In make_scorer, "
            f"pos_label={max(labels)!r} gives the AUC either way.",
            AmbiguousInputWarning,
        )
        predicted = None if are_chances else predicted
    return _encode(groups, labels, classes), predicted


def warn_of_hard_labels(
    y_true: Any, truth: Column, y_pred: Any, predicted: Column
) -> None:
    """Warn if the predictions for two classes are those classes, and not scores."""
    if truth.observed is not None or not _has_two_values(truth.values):
        return
    if len(np.unique(predicted.values)) > 2:
        return
    labels = _read_labels(y_true, "y_true")[1]
    guesses = _read_labels(y_pred, "y_pred")[1]
    # A tree's probabilities may all be 0.0 or 1.0, but predicted labels keep their
    # type; except pandas' nullable numbers, which scikit-learn makes floats.
    is_nullable = hasattr(getattr(y_true, "dtype", None), "numpy_dtype")
    are_scores = _has_floats(guesses) and not (_has_floats(labels) or is_nullable)
    if not are_scores and all(guess in labels for guess in guesses):
        warn(
            "y_pred holds only the labels of y_true, so the score is the balanced "
            "accuracy, and not the AUC of a classifier's scores. For that, give "
            "make_scorer response_method=('decision_function', 'predict_proba').",
            MisleadingResultWarning,
        )


def _has_two_values(values: np.ndarray) -> bool:
    if not len(values):
        return False
    return bool(((values == values.min()) ^ (values == values.max())).all())


def _has_floats(labels: Iterable[Any]) -> bool:
    return any(isinstance(label, float | np.floating) for label in labels)


def _two_classes(y_true: Any, truth: Column) -> Classes:
    """Return the truth's labels if it has two, unless they are plain numbers."""
    dtype, values = getattr(y_true, "dtype", None), truth.values
    is_plain = isinstance(dtype, np.dtype) and dtype.kind in "biuf"
    if is_plain or truth.observed is not None or not _has_two_values(values):
        return {}
    groups, labels = _read_labels(y_true, "y_true")
    ends = groups.codes[[values.argmin(), values.argmax()]]
    return {labels[code]: float(rank) for rank, code in enumerate(ends)}


def _predicted_classes(y_pred: Any, classes: Classes) -> Column | None:
    """Encode predictions that are all labels, if they would be misread as they are."""
    if not (_has_text(classes) or _is_unsorted(classes)):
        return None
    groups, labels = _read_labels(y_pred, "y_pred")
    if not all(label in classes for label in labels):
        return None
    if not _has_text(labels) and (len(labels) < 2 or (groups.codes < 0).any()):
        return None  # a constant has no order to get wrong, and NaN is refused later
    return _encode(groups, labels, classes)


def _read_labels(data: Any, name: str) -> tuple[Groups, list[Any]]:
    groups = read_groups(data, name)
    assert groups is not None
    return groups, groups.labels or []


def _encode(groups: Groups, labels: list[Any], classes: Classes) -> Column:
    values = [classes[label] for label in labels]
    return Column(np.array([*values, np.nan])[groups.codes])


def _has_text(labels: Iterable[Any]) -> bool:
    return any(isinstance(label, str | bytes) for label in labels)


def _is_unsorted(classes: Classes) -> bool:
    """Test whether the labels' values are in another order than scikit-learn's."""
    try:
        return sorted(classes) != sorted(classes, key=classes.__getitem__)
    except TypeError:
        return False  # no classifier takes labels that do not sort
