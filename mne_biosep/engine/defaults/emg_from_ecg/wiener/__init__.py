"""The parts of the default method: predict each beat from its like, and shrink what is left."""
