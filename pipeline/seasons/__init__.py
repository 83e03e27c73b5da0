"""Individual and group seasonal indices (Chen & Boylan 2007, 2009)."""
