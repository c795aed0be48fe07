"""A folder of labelled records as a regression test: reading its labels, and judging the relay by them."""
