"""What turns an array into a core that never spoils its factor."""
