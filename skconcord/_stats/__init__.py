"""The functions in scipy's manner, and their results."""
