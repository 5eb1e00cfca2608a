"""Training sets and training. `kinds` has one object for each model; the rest is the same for all."""
