"""Short blur that changes from place to place, undone by a network."""
