"""What any model computes from rows: predictions, scores and baseline hazards."""
