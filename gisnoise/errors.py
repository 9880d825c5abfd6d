"""The exceptions that gisnoise raises."""


class GisnoiseError(Exception):
    """Root of all of them. The command exits 1, unless a subclass says otherwise."""


class InputError(GisnoiseError):
    """Bad input. The message names the place, the cause and the cure. The command exits 2."""


class OutputError(GisnoiseError):
    """Results could not be written: a full disk, or a file held open. The command exits 1."""
