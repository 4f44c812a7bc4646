"""Methods that take muscle noise out of ECG, one module each."""
