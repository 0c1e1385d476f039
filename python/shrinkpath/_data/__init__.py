"""From the caller's arrays and frames to what the core reads."""
