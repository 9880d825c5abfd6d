"""The names of the methods. They stand apart from pydantic, so that the command's --help need not load it."""

from typing import Literal, get_args

Standard = Literal["hj2.4-2021", "hj2.4-2009", "jtg-b03-2006", "jtj005-96", "hj1358-2024"]
ForeignModel = Literal["tnm", "cnossos", "crtn", "rls90", "asj2008"]
PropagationMethod = Literal["hj2.4", "iso9613-2", "cnossos", "rls19"]

STANDARDS: tuple[str, ...] = get_args(Standard)
FOREIGN_MODELS: tuple[str, ...] = get_args(ForeignModel)
PROPAGATION_METHODS: tuple[str, ...] = get_args(PropagationMethod)
