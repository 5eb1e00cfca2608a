"""The night view, the review queue and the beat clusters."""
