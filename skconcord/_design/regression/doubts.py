"""Find the tests whose residuals are too far from exchangeable to hold the level."""

import numpy as np

from ..._coefficients.sums import effective_size
from ..._utils.warnings import Doubt, MisleadingResultWarning
from ..measured import Doubts
from .tile import RegressedTile

_FEW_ROWS = 5  # effective rows among a response's residuals; too few to show a spread
_BOTH_RARE = Doubt(
    "In some tests both variables are so rare that chance gives them less than one "
    "carrier in common. If both follow a covariate, regression's small p-values may be "
    "several times too small. Cut the covariates into strata instead.",
    MisleadingResultWarning,
)
_FEW_RESIDUALS = Doubt(
    "The covariates and strata explain most of a response, and the rest of it lies in "
    f"fewer than {_FEW_ROWS} rows. Its p-values may be several times too small. Cut "
    "the covariates into strata instead, or get more cases.",
    MisleadingResultWarning,
)


def doubt_level(tile: RegressedTile, j: int, i: np.ndarray) -> Doubts:
    """Mark the tests of response j against features i that get a warning.

    Two variables are rare if independence gives them less than one common row outside
    their medians. A response has few residuals if the fit explains over half of its
    variance, and what is left has few effective rows.
    """
    sizes, share, fit = tile.shared.sizes[j, i], tile.y.minority_shares[j], tile.fits[j]
    are_rare = (share < 0.5) & (
        tile.x.minority_shares[i] * np.maximum(share * sizes, 2) < 1
    )
    errors = fit.standardised[:, 0] * fit.spread
    has_few = errors @ errors < fit.freedom / 2 and effective_size(errors) < _FEW_ROWS
    return {_BOTH_RARE: are_rare, _FEW_RESIDUALS: np.full(len(i), has_few)}
