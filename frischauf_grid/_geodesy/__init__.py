"""The ellipsoid, the datum, the Earth model and the observer. Nothing here is compiled."""
