"""Simulated recordings with known truth: the demo and the tests."""

from bcgview.simulate.night import Simulation, simulate

__all__ = ["Simulation", "simulate"]
