"""Cheaper models that help a costly one: the steps, and how each fits itself."""
