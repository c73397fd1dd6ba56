"""Rounds, pilots and results, and how a long run is kept safe."""
