"""Looking for proofs and for counterexamples. Whatever is found here is checked before it counts."""
