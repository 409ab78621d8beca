"""The problem that is solved, its regularisers and its result."""
