"""The cleaner beside its peers, on every kind of recording that we have."""
