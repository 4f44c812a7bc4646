"""MATLAB files: the containers of each version, and the layouts of the vendors' exports."""
