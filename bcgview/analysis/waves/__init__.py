"""The waves H, I, J, K and L of each beat, and the average beat."""
