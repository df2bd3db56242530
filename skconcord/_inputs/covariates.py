"""Read covariates: categories and numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.warnings import MisleadingResultWarning, warn
from .containers.series import unpack
from .problem import Problem, missing_error
from .rows import Groups, read_factor, split_columns, why_too_sparse
from .values.column import read_column
from .values.objects import is_missing, to_number
from .values.text import are_amounts, are_substages


@dataclass(frozen=True, slots=True)
class Covariates:
    """A row of `numbers` for each numeric covariate, and the others as `factors`."""

    numbers: np.ndarray
    factors: list[Groups]

    @property
    def complete(self) -> np.ndarray:
        """A mask of the rows that have every covariate."""
        unlabelled = [factor.codes < 0 for factor in self.factors]
        return ~np.any([*np.isnan(self.numbers), *unlabelled], axis=0)


def read_covariates(covariates: Any, problem: Problem) -> Covariates:
    """Read the covariates of a problem's rows."""
    table = problem.y.table
    factors, numbers, names, missing = [], [], [], []
    for data, name in split_columns(covariates, "covariates", problem.x.table, table):
        if _is_categorical(data, name):
            factors.append(read_factor(data, name))
            missing.append(factors[-1].codes < 0)
        else:
            numbers.append(_read_numbers(data, name))
            missing.append(np.isnan(numbers[-1]))
        names.append(name)
        if problem.nan_policy == "raise" and missing[-1].any():
            raise missing_error(name)
    if message := why_too_sparse(names, missing):
        warn(message, MisleadingResultWarning)
    return Covariates(np.reshape(numbers, (len(numbers), table.n_rows)), factors)


def _is_categorical(data: Any, name: str) -> bool:
    """Test for categories, or for text that is not mostly numbers."""
    parts = unpack(data, name)
    if parts.levels is not None or parts.values.dtype.kind not in "OUST":
        return parts.levels is not None
    values = [v for v in parts.values[~parts.missing].tolist() if not is_missing(v)]
    if not all(isinstance(value, str | bytes) for value in values):
        return False
    distinct = set(values)
    words = [word for word in distinct if to_number(word, name) is None]
    if are_substages(words):
        return True
    if len(distinct) > 2 and are_amounts(words):
        return False  # and so refused, with the cause
    return 2 * len(words) >= len(distinct)


def _read_numbers(data: Any, name: str) -> np.ndarray:
    try:
        column = read_column(data, name)
    except ValueError as error:
        if unpack(data, name).values.dtype.kind not in "OUST":
            raise
        raise ValueError(
            f"{error} If its values are categories, pass it as a categorical, such as "
            "pandas.Categorical(values), or in strata."
        ) from None
    if column.observed is not None:
        raise ValueError(f"{name} is censored, but must be numbers or categories.")
    column.offset = 0  # only differences matter, and the offset would round them
    values = column.floats()
    if np.isinf(values).any():
        raise ValueError(
            f"{name} has infinite values, which cannot be matched or regressed on. "
            "Pass its ranks, or make them NaN to leave those rows out."
        )
    return values
