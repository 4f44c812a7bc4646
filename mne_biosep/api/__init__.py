"""What users call: functions and methods, transformers, streams."""
