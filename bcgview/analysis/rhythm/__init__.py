"""Rhythm screening: epochs, episodes, findings, the verdicts on them, and burden."""
