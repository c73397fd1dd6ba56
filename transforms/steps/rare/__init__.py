"""What the steps for rare events fit, and how they find it."""
