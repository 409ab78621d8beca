"""How likely a picture is under a kernel, and which way that likelihood rises."""
