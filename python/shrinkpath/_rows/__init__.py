"""The rows of one chunk as the core takes them, with their roles."""
