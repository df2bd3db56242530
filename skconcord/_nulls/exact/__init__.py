"""Nulls that are known without error."""
