"""The objects that fits return, and how they are shown and saved."""
