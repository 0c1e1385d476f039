"""Formulas: their text, the terms that it stands for, and the columns of those terms."""
