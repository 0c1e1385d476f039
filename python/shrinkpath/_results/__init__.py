"""The objects that fits return, and their predictions and scores."""
