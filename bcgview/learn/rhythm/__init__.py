"""Training of the `intervals` rhythm classifier."""
