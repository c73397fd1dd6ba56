"""Distributions as the sampler sees them: things that turn uniforms into variates."""
