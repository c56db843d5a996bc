"""Evidence that takes longer than the tests: proofs, a soak run and mutations."""
