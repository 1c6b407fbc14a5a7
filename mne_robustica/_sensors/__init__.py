"""What each channel is: its role, its place and its derivation."""
