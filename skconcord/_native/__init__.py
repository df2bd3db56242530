"""Compiled loops. They trust their arguments and know nothing of users."""
