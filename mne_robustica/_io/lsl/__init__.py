"""Lab Streaming Layer: read a stream that may come and go, and publish one like it."""
