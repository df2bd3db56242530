"""Find the tests whose residuals are too far from exchangeable to hold the level."""

from collections.abc import Iterator

import numpy as np

from ..._coefficients.sums import count_carriers
from ..._utils.warnings import MisleadingResultWarning
from ..measured import Doubt
from .tile import RegressedTile

_FEW_ROWS = 5  # that carry a response's residuals; they cannot show their own spread


def doubt_level(tile: RegressedTile, j: int, i: np.ndarray) -> Iterator[Doubt]:
    """Yield the warnings for a response against some features."""
    sizes, share, fit = tile.shared.sizes[j, i], tile.y.carriers[j], tile.fits[j]
    if share < 0.5 and (tile.x.carriers[i] * np.maximum(share * sizes, 2) < 1).any():
        yield (
            "In some tests both variables are so rare that chance gives them less than "
            "one carrier in common. If both follow a covariate, regression's small "
            "p-values may be several times too small. Cut the covariates into strata "
            "instead.",
            MisleadingResultWarning,
        )
    errors = fit.evened[:, 0] * fit.spread
    if errors @ errors < fit.freedom / 2 and count_carriers(errors) < _FEW_ROWS:
        yield (
            "The covariates and strata explain most of a response, and the rest of it "
            f"lies in fewer than {_FEW_ROWS} rows. Its p-values may be several times "
            "too small. Cut the covariates into strata instead, or get more cases.",
            MisleadingResultWarning,
        )
