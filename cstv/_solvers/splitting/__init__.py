"""Algorithm 2 of the paper: quaternion operator splitting."""
