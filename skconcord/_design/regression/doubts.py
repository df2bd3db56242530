"""Find the tests whose residuals are too far from exchangeable to hold the level."""

import numpy as np

from ..._coefficients.sums import count_carriers
from ..._utils.warnings import Doubt, MisleadingResultWarning
from ..measured import Doubts
from .tile import RegressedTile

_FEW_ROWS = 5  # that carry a response's residuals; they cannot show their own spread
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
    """Mark the doubtful tests of a response against some features."""
    sizes, share, fit = tile.shared.sizes[j, i], tile.y.carriers[j], tile.fits[j]
    are_rare = (share < 0.5) & (tile.x.carriers[i] * np.maximum(share * sizes, 2) < 1)
    errors = fit.evened[:, 0] * fit.spread
    has_few = errors @ errors < fit.freedom / 2 and count_carriers(errors) < _FEW_ROWS
    return {_BOTH_RARE: are_rare, _FEW_RESIDUALS: np.full(len(i), has_few)}
