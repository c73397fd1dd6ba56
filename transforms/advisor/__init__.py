"""The advisor: pilot runs that learn about a model, and a search over compositions."""
