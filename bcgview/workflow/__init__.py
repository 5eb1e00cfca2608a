"""What happens to one recording, in order: open, detect, screen, align, score. The window and the commands call it."""
