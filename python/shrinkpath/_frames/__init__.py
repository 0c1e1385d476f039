"""The arrays and frames of every library, as tables and columns of one form."""
