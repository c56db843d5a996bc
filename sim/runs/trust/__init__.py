"""Whether the results of a run can be trusted, and if not, why."""
