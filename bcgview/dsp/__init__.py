"""Filters, resampling, templates and the min/max pyramid."""
