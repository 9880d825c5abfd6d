"""The exceptions that gisnoise raises."""

from gisnoise._common import i18n as _i18n


class GisnoiseError(Exception):
    """The base class of our exceptions. The command exits with 1, unless a subclass says otherwise."""

    def __init__(self, *args: object) -> None:
        # The text is fixed now, because the project's language no longer applies where the error is caught.
        language = _i18n.console_language()
        super().__init__(*(arg.render(language) if isinstance(arg, _i18n.Message) else arg for arg in args))
        self._message = args[0] if args and isinstance(args[0], _i18n.Message) else _i18n.verbatim(str(self))


class InputError(GisnoiseError):
    """The input is bad. The message names the place, the cause and the remedy. The command exits with 2."""


class OutputError(GisnoiseError):
    """Results could not be written, as when a disk is full or a file is open. The command exits with 1."""
