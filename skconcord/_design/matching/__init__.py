"""Adjust for covariates by comparing only the rows that nearly share them."""
