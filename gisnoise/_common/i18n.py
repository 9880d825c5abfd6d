"""Translation by gettext: the active language, and messages that are translated now or later.

Errors, warnings, progress and summaries follow ``--language``, else the language that a project states, else
the system's locale on the command line and English in Python. Files follow the project's language, so their
writers run inside `use_language`. Every text is a `str.format` template with named placeholders.
"""

import gettext
import locale
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache, partial, wraps
from typing import Any, Literal, NamedTuple, ParamSpec, TypeVar

from gisnoise._common.catalogue import LOCALES, mo_path

LANGUAGES = ("en", *LOCALES)

_P = ParamSpec("_P")
_R = TypeVar("_R")


class _State(NamedTuple):
    language: str = "en"
    # The language of errors and warnings, which a file's language does not change.
    console: str | None = None
    # The language for a project that states none. It is None where projects may not choose.
    fallback: str | None = None
    interface: Literal["python", "cli"] = "python"


_state = ContextVar("gisnoise_language", default=_State())  # noqa: B039 (a tuple is immutable)


@contextmanager
def _using(state: _State) -> Iterator[None]:
    token = _state.set(state)
    try:
        yield
    finally:
        _state.reset(token)


def active_language() -> str:
    """Return the language into which text is translated now."""
    return _state.get().language


def console_language() -> str:
    """Return the language of errors, warnings and progress, even while a file is written in another."""
    return _state.get().console or active_language()


def system_language() -> str:
    """Return the user's language if we have it, and otherwise English."""
    names = next(filter(None, map(os.environ.get, ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"))), "")
    if not names and sys.platform == "win32":
        import ctypes

        names = locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), "")
    codes = (name.replace("-", "_").split(".")[0].split("_")[0].lower() for name in names.split(":"))
    return next((code for code in codes if code in LANGUAGES), "en")


def use_language(language: str) -> AbstractContextManager[None]:
    """Translate into `language` inside the block."""
    if language not in LANGUAGES:
        raise ValueError(f"language must be one of {LANGUAGES}, not {language!r}")
    return _using(_state.get()._replace(language=language))


def command_line(language: str | None = None) -> AbstractContextManager[None]:
    """Run the block as a command. `language` is the value of ``--language``, which no project overrides."""
    chosen = language or system_language()
    return _using(_State(chosen, chosen, None if language else chosen, "cli"))


def language_scope(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Decorate a public function, so that `set_language` holds until it returns.

    On the command line it holds until the command ends, because the summary is printed afterwards.
    """

    @wraps(function)
    def scoped(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        state = _state.get()
        if state.interface == "cli":
            return function(*args, **kwargs)
        with _using(state._replace(console=console_language(), fallback=console_language())):
            return function(*args, **kwargs)

    return scoped


def set_language(language: str | None) -> None:
    """Follow the language that a project states, or None if it states none.

    This does nothing under ``--language``, or outside `language_scope` and `command_line`.
    """
    state = _state.get()
    if state.fallback:
        chosen = language or state.fallback
        _state.set(state._replace(language=chosen, console=chosen))


def inherit_language(function: Callable[..., _R]) -> Callable[..., _R]:
    """Bind the present language and interface to a function that another thread or process will run."""
    return partial(_call_in, _state.get(), function)


def _call_in(state: _State, function: Callable[..., _R], /, *args: Any, **kwargs: Any) -> _R:
    with _using(state):
        return function(*args, **kwargs)


@cache
def _translations(language: str) -> gettext.NullTranslations:
    if language == "en" or not (path := mo_path(language)).exists():
        return gettext.NullTranslations()
    with path.open("rb") as file:
        return gettext.GNUTranslations(file)


def _(text: str, /, **values: object) -> str:
    """Translate the text now, and fill its placeholders."""
    return _translations(active_language()).gettext(text).format(**values)


def pgettext(context: str, text: str, /, **values: object) -> str:
    """Translate a short text whose translation depends on where it stands."""
    return _translations(active_language()).pgettext(context, text).format(**values)


def ngettext(singular: str, plural: str, count: int, /, **values: object) -> str:
    """Translate the form that suits `count`, which also fills the placeholder ``{count}``."""
    return _translations(active_language()).ngettext(singular, plural, count).format(count=count, **values)


class Message:
    """A text and its values, translated when it is shown. The values may be messages or exceptions.

    `str` and `format` use the active language. Messages are equal if they read the same in English.
    """

    def __init__(self, text: str, /, **values: object) -> None:
        self.text = text
        self.values = {name: _deferred(value) for name, value in values.items()}

    def render(self, language: str) -> str:
        """Return the message in that language."""
        with use_language(language):
            return str(self)

    def __str__(self) -> str:
        return _(self.text, **self.values)

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)

    def __repr__(self) -> str:
        return f"Message({self.render('en')!r})"

    def _identity(self) -> tuple[str, ...]:
        return (self.render("en"),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())


def _deferred(value: object) -> object:
    """Replace an exception, which may not survive pickling, with its message."""
    if not isinstance(value, BaseException):
        return value
    message = getattr(value, "_message", None)
    return message if isinstance(message, Message) else str(value)


class ContextMessage(Message):
    """The deferred form of `pgettext`."""

    def __init__(self, context: str, text: str, /, **values: object) -> None:
        super().__init__(text, **values)
        self.context = context

    def template(self) -> str:
        """Return the translation with its placeholders unfilled."""
        return _translations(active_language()).pgettext(self.context, self.text)

    def __str__(self) -> str:
        return pgettext(self.context, self.text, **self.values)

    def _identity(self) -> tuple[str, ...]:
        return self.context, *super()._identity()


class PluralMessage(Message):
    """The deferred form of `ngettext`."""

    def __init__(self, singular: str, plural: str, count: int, /, **values: object) -> None:
        super().__init__(singular, **values)
        self.plural, self.count = plural, int(count)

    def __str__(self) -> str:
        return ngettext(self.text, self.plural, self.count, **self.values)


class _Computed(Message):
    """A message that a function puts together when it is shown."""

    def __init__(self, function: Callable[..., str], *parts: object) -> None:
        super().__init__(function.__name__)
        self.function, self.parts = function, [_deferred(part) for part in parts]

    def __str__(self) -> str:
        return self.function(*self.parts)


def verbatim(text: object) -> Message:
    """Wrap what is the same in every language, such as a file's name, or take an exception's message."""
    inner = _deferred(text)
    return inner if isinstance(inner, Message) else _Computed(str, inner)


def by_interface(*, cli: Message | str, python: Message | str) -> Message:
    """Choose between advice for the command line and advice for Python."""
    return _Computed(_choose, cli, python)


def _choose(cli: object, python: object) -> str:
    return str(cli if _state.get().interface == "cli" else python)


def option(keyword: str, value: object = None, *, flag: str = "") -> Message:
    """Name an option as the user types it: ``--threads 4`` or ``threads=4``.

    Give `flag` if it is not the keyword with hyphens. With True or False, the flag stands alone.
    """
    flag = flag or "--" + keyword.replace("_", "-")
    return by_interface(
        cli=flag if value is None or isinstance(value, bool) else f"{flag} {value}",
        python=f"{keyword}=" if value is None else f"{keyword}={value!r}",
    )


def join_lines(lines: Iterable[object]) -> Message:
    """Put each message on a line of its own. Like the other joins, this leaves out empty parts."""
    return _Computed(_join, "lines", "lines", *lines)


def join_sentences(sentences: Iterable[object]) -> Message:
    """Join whole sentences, with a space if the language uses one."""
    return _Computed(_join, "sentences", "sentences", *sentences)


def join_clauses(clauses: Iterable[object]) -> Message:
    """Join clauses with the language's semicolon."""
    return _Computed(_join, "clauses", "clauses", *clauses)


def join_list(items: Iterable[object], last: Literal["and", "or", "list"] = "list") -> Message:
    """Join items as ``a, b, c``, ``a, b and c`` or ``a, b or c``."""
    return _Computed(_join, "list", last, *items)


def _join(kind: str, last: str, *parts: object) -> str:
    # A translation cannot be empty, so each separator stands between two placeholders.
    separators = {
        "lines": "\n",
        "sentences": pgettext("two sentences", "{a} {b}", a="", b=""),
        "clauses": pgettext("two clauses", "{a}; {b}", a="", b=""),
        "list": pgettext("list", "{a}, {b}", a="", b=""),
        "and": pgettext("list", "{a} and {b}", a="", b=""),
        "or": pgettext("list", "{a} or {b}", a="", b=""),
    }
    texts = [text for text in map(str, parts) if text]
    return separators[kind].join([*texts[:-2], separators[last].join(texts[-2:])])
