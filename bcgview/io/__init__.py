"""One module for each file format, and the project file."""
