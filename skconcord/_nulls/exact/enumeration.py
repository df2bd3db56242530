"""Exact p-values of any null, from every distinct arrangement."""

import math

import numpy as np

from ..base import Question
from ..null import Null
from ..sampled.draws import count_hits

LEAST_ROW_COST = 4  # nominal nanoseconds for a row of a permutation, of any coefficient


def enumeration_cost(null: Null) -> float:
    """Return the nominal cost of enumerating."""
    return math.exp(min(null.log_arrangements(), 300)) * null.costs()[0]


def enumerate_null(question: Question) -> np.ndarray:
    """Count the arrangements in each tail."""
    bounds, total = question.bounds(), 0
    hits = np.zeros((2, len(question)), np.int64)
    for batch in question.null.enumerate():
        hits += count_hits(batch, bounds)
        total += len(batch)
    # The observed arrangement is among them, whatever the rounding.
    tail = np.maximum(question.tail(*hits), 1) / total
    return question.answer("exact", tail=tail)
