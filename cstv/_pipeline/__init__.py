"""One road for Python and the command: picture, blur, weights, tiles, result."""
