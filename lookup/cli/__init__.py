"""The `lookup` command."""
