"""The maximum, minimum and range of independent counts, whose total is not fixed."""
