"""The network for short, local blur: its samples, its design, and its training."""
