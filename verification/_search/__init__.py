"""Looking for proofs and for counterexamples. What is found here counts once it is checked."""
