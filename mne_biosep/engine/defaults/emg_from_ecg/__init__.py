"""The default that takes muscle noise out of ECG."""
