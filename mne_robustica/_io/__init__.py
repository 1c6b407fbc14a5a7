"""Recordings in, and files out."""
