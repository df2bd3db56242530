"""Nulls that are drawn at random."""
