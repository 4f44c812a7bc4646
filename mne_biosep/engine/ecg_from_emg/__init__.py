"""Methods that take the ECG out of EMG, one module each."""
