"""The generator's own error."""


class BuildError(ValueError):
    """A build was refused or broke off. The message says how to go on."""
