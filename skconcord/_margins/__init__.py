"""One variable, prepared once and reused."""
