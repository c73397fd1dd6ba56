"""Ways to arrange uniforms: maps that make partners, and point sets."""
