"""The exceptions that gisnoise raises."""

from gisnoise._common import i18n as _i18n


class GisnoiseError(Exception):
    """Root of all of them. The command exits 1, unless a subclass says otherwise."""

    def __init__(self, *args: object) -> None:
        # The text is fixed now, because the project's language no longer applies where the error is caught.
        language = _i18n.console_language()
        super().__init__(*(arg.render(language) if isinstance(arg, _i18n.Message) else arg for arg in args))
        self._message = args[0] if args and isinstance(args[0], _i18n.Message) else _i18n.verbatim(str(self))


class InputError(GisnoiseError):
    """Bad input. The message names the place, the cause and the cure. The command exits 2."""


class OutputError(GisnoiseError):
    """Results could not be written: a full disk, or a file held open. The command exits 1."""
