"""Preconditioners. Each is a quaternion-linear operator that approximates A⁻¹."""
