"""How the cross-entropy step fits its proposals."""
