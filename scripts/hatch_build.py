"""The build hook that compiles the gettext catalogues, for wheels and editable installs."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CatalogueHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        catalogue = runpy.run_path(str(Path(self.root, "gisnoise", "_common", "catalogue.py")))
        for language in catalogue["LOCALES"]:
            catalogue["compile_catalogue"](language)
