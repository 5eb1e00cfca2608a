"""Reviewing a whole night without paging through it: the queue, beat clusters and the night summary."""
