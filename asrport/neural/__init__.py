"""The network that spells, and its training. The encoder under it is a front end."""
