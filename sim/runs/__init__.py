"""A user's data into requests, and responses into a result, whatever carries them."""
