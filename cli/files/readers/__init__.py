"""A reader for each form of file. Each gives a `Table`, and `source` chooses among them."""
