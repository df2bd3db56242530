"""Rank features for several classes, from a test of each feature for each class."""

import numpy as np

from .._engine.discovery import rank
from .._engine.pvalues import Columns


def keep_best_class(found: Columns, alternative: str) -> tuple[Columns, np.ndarray]:
    """Return the test of each feature's best class, and that class.

    The arrays of `found` are features by classes. The p-value is multiplied by the
    number of classes, which is Bonferroni's correction for the choice.
    """
    logs, statistics = found["log_pvalue"], found["statistic"]
    n_features, n_classes = logs.shape
    # Two classes mirror each other, so the one with the larger values is named.
    keys = [-statistics]
    if n_classes > 2 or alternative != "two-sided":
        keys += [-np.abs(found["zscore"]), logs]
    best = np.lexsort(keys, axis=1)[:, 0]
    kept = {name: values[np.arange(n_features), best] for name, values in found.items()}
    kept["pvalue"] = np.minimum(kept["pvalue"] * n_classes, 1)
    kept["log_pvalue"] = np.minimum(kept["log_pvalue"] + np.log(n_classes), 0)
    return kept, best


def take_turns(log_pvalues: np.ndarray, zscores: np.ndarray) -> np.ndarray:
    """Return the testable features, as the classes pick their strongest in turn.

    Ranking by p-value alone would spend every pick on the most distinct class. In each
    round, the class with the strongest feature left goes first.
    """
    n_features, n_classes = log_pvalues.shape
    logs = log_pvalues.ravel()
    tests = rank(logs, zscores.ravel())[: np.count_nonzero(~np.isnan(logs))]
    features, classes = np.divmod(tests, n_classes)
    feature_at, is_taken = features.tolist(), [False] * n_features
    # Each class's places in `tests`, with its strongest last.
    queues = [np.flatnonzero(classes == k)[::-1].tolist() for k in range(n_classes)]

    def has_left(places: list[int]) -> bool:
        while places and is_taken[feature_at[places[-1]]]:
            places.pop()
        return bool(places)

    picks = []
    while queues := sorted(filter(has_left, queues), key=lambda places: places[-1]):
        for places in filter(has_left, queues):
            picks.append(feature_at[places.pop()])
            is_taken[picks[-1]] = True
    return np.array(picks, np.intp)
