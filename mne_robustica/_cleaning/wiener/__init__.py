"""The Wiener filter of the targeted mode. Arrays in, arrays out."""
