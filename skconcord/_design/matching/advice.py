"""Say where regression would serve better than the default, which is matching."""

import numpy as np

from ..._inputs.covariates import Covariates
from ..._inputs.rows import Groups
from ..._utils.warnings import MisleadingResultWarning, warn
from .blocks import information

_FEWEST_BATCHES = 5  # fewer levels are matched exactly anyway


def advise_regression(
    covariates: Covariates, strata: Groups | None, blocks: np.ndarray
) -> None:
    """Warn of the first reason that applies. `blocks` has a row for each response."""
    remedy = 'adjustment="regression"'
    if len(covariates.numbers) > 1:
        reason = "can be far off with several numeric covariates"
    elif any(map(_may_name_batches, covariates.numbers)):
        reason = "reads whole numbers as amounts, but these may be the codes of batches"
        remedy = f"such codes as strata. For amounts, pass {remedy}"
    elif (kept := min((_share_kept(own, strata) for own in blocks), default=1)) < 2 / 3:
        reason = f"keeps only {kept:.0%} of the rows' information here"
    else:
        return
    warn(
        f"Matching, the default adjustment for covariates, {reason}. Pass {remedy}, "
        'or adjustment="matching" to keep it.',
        MisleadingResultWarning,
    )


def _may_name_batches(values: np.ndarray) -> bool:
    """Test for repeated whole numbers that count up from 0 or 1, with few gaps."""
    levels = np.unique(present := values[~np.isnan(values)])
    if not _FEWEST_BATCHES <= len(levels) <= len(present) / 2 or (levels % 1).any():
        return False
    return levels[0] in (0, 1) and len(levels) >= 0.9 * levels[-1]


def _share_kept(blocks: np.ndarray, strata: Groups | None) -> float:
    """Compare the power within blocks with that of the same rows within strata."""
    present = blocks >= 0
    codes = np.zeros(len(blocks), int) if strata is None else strata.codes
    sizes = np.bincount(codes[present])
    most = information(sizes)
    return information(np.bincount(blocks[present])) / most if most else 1
