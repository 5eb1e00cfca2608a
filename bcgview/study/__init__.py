"""Many recordings: analysing them, and their tables."""
