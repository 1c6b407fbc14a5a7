"""What all steps share: spans, the data's source, sensors, signals and notes."""
