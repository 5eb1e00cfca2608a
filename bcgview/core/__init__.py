"""Plain data and reversible edits. No I/O."""
