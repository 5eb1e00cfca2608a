"""The tabs beside the traces."""
