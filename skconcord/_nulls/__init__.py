"""Null distributions, and the methods that get a p-value from them."""
