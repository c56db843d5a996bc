"""Results for people: tables, summaries and figures."""
