"""Models from and for HTK."""
