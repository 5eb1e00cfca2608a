"""The open document, what is in view, and the user's verbs on it."""
