"""Training sets: from corrected projects to the exact inputs and targets of each model."""
