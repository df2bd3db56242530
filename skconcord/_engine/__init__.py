"""The one scheduler for a grid of column pairs."""
