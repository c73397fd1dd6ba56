"""Where chunks are computed, and how a long run is shown and kept safe."""
