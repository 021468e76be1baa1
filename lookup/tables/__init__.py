"""Table sets: their format, where they are found, and how they are read, queried and fetched."""
