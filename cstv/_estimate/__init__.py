"""What is read off a picture: its noise, its flaws, the weights that suit it, and its blur."""
