"""What each channel is: its role, its position and its derivation."""
