"""Laws of several positions, or of several components."""
