"""What pilot runs fit: allocations and proposals."""
