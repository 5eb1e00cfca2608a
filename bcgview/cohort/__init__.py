"""Public names whose code lies in `workflow` and `study`."""
