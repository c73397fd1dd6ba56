"""Every named technique: what it is called, where it lives in the taxonomy, and an example."""
