"""The built-in plugins. The app loads them by path, exactly as it loads a user's."""
