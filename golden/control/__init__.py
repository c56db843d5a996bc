"""Models of refusal and of the window."""
