"""Finding and running the readers of known layouts. The built-in ones are in `plugins/readers`."""
