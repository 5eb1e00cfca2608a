"""The trace view and the overview strip."""
