"""The numbers that results hold, and what follows from those alone."""
