"""Live signals: the sources, the recorder, and what is measured while they run."""
