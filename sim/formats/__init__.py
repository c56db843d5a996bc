"""Choose number formats for a user's data, by running it on the integer model."""
