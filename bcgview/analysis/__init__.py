"""Measures made from signals and beats."""
