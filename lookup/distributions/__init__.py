"""From arguments to a `Distribution`: by table where one covers the query, else by computation."""
