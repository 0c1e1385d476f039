"""The sums from which linear models are fitted without their rows."""
