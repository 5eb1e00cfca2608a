"""The study's page and its tabs."""
