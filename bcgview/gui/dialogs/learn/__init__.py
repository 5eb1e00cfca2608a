"""The dialogs that export training sets and train models."""
