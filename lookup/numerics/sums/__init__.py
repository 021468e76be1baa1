"""The sum of the j largest or the j smallest counts."""
