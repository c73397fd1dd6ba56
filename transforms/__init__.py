"""Steps, the techniques composed of them, and the tools that judge and choose techniques."""
