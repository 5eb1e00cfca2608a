"""Figures for a paper: each drawn at a size in mm, with its numbers and the words for its methods."""
