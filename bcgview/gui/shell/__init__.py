"""The window, its commands and menus. It knows the rest, and nothing else in `gui` imports it."""
