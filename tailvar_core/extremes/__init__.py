"""Extreme value theory: peaks and the GPD, block maxima and the GEV."""
