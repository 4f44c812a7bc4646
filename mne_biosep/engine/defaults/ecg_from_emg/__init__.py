"""The default that takes the ECG out of EMG."""
