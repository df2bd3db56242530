"""Nulls that a formula approximates."""
