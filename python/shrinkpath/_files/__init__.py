"""The files of saved results, and their older formats."""
