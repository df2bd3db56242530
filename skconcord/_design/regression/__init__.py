"""Adjust for covariates by regressing the pair scores on them."""
