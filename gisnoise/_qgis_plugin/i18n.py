"""Translation into the language of QGIS, from gisnoise's own catalogues, which the zip holds."""

import gettext
from functools import cache
from pathlib import Path

from qgis.core import QgsApplication, QgsSettings

_CATALOGUES = {path.stem: path for path in Path(__file__).parent.glob("*.mo")}


def language() -> str:
    """Return the code of QGIS's language if there is a catalogue for it, and otherwise ``en``."""
    locale = QgsSettings().value("locale/userLocale") or QgsApplication.locale()
    code = str(locale).replace("-", "_").partition("_")[0]
    return code if code in _CATALOGUES else "en"


@cache
def _translations(code: str) -> gettext.NullTranslations:
    if code not in _CATALOGUES:
        return gettext.NullTranslations()
    with _CATALOGUES[code].open("rb") as file:
        return gettext.GNUTranslations(file)


def _(text: str, /, **values: object) -> str:
    """Translate the text, and fill its placeholders."""
    return _translations(language()).gettext(text).format(**values)


def pgettext(context: str, text: str, /, **values: object) -> str:
    """Translate a short text whose translation depends on where it stands."""
    return _translations(language()).pgettext(context, text).format(**values)
