"""Data to try the library on."""

from .._utils.public import publish
from ._breast import fetch_breast_screen
from ._simulated import (
    add_laplace_noise,
    make_bivariate_beta,
    make_bivariate_normal,
    make_drug_screen,
)

__all__ = [
    "add_laplace_noise",
    "fetch_breast_screen",
    "make_bivariate_beta",
    "make_bivariate_normal",
    "make_drug_screen",
]

publish(globals())
