"""Signal-processing building blocks that several methods share."""
