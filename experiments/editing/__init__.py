"""The facets as users and steps see them: what they declare, and the edits that they may make."""
