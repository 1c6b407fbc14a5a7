"""Import paths that pickles of version 0.1 name. The code is in ``_atrial``."""
