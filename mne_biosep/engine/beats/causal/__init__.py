"""The beat model's causal driver, for streams."""
