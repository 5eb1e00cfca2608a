"""Whole recordings and folders of them, from signals to tables and plots, without a window."""
