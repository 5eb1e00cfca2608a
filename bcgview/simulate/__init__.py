"""Simulated recordings with known truth: the demo, tests and training data."""

from bcgview.simulate.night import Simulation, simulate

__all__ = ["Simulation", "simulate"]
