"""One bench in three simulators: beats in, beats out, and the clock of each."""
