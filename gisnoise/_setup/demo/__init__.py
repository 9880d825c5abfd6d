"""The synthetic demo project, which scripts/make_demo.py makes."""

from pathlib import Path

from gisnoise._common.i18n import LANGUAGES, Message, by_interface, language_scope, set_language
from gisnoise._setup.demo.chinese import in_chinese
from gisnoise._setup.schema import SCHEMA_FILE, write_schema
from gisnoise.errors import InputError, OutputError

FILES = ("project.toml", "construction.toml", "site.gpkg", "traffic.csv", "monitoring.csv", "terrain.tif")


@language_scope
def write_demo(output: Path | str, *, language: str = "en") -> Path:
    """Copy the synthetic demo project into a folder.

    Parameters
    ----------
    output : path
        The folder, which is made if it does not exist.
    language : {"en", "zh"}
        The language of the comments, the names of places, the tables and the project's results.

    Returns
    -------
    pathlib.Path
        The demo's project file.

    Raises
    ------
    InputError
        If a file of the same name is not the demo's, in either language. That is the user's work, so
        nothing is written.
    OutputError
        If the folder cannot be written.

    Examples
    --------
    >>> import gisnoise
    >>> gisnoise.write_demo("demo").as_posix()
    'demo/project.toml'
    """
    if language not in LANGUAGES:
        raise InputError(Message('language is "{language}", but must be "en" or "zh".', language=language))
    set_language(None if language == "en" else language)  # English is the default, so it states no choice.
    folder = Path(output)
    project = folder / FILES[0]
    english = {name: (Path(__file__).parent / name).read_bytes() for name in FILES}
    wanted = in_chinese(english) if language == "zh" else english
    if folder.exists() and not folder.is_dir():
        raise InputError(Message("{folder} is a file. Choose a folder for the demo.", folder=folder))
    try:
        found = {name: (folder / name).read_bytes() for name in FILES if (folder / name).exists()}
        for name, content in found.items():
            if content not in (wanted[name], english[name]) and content != in_chinese(english)[name]:
                raise InputError(
                    Message(
                        "{path} exists and differs from the demo's, so it was not changed. Choose another "
                        "folder for the demo, or map this one as it is: {command}",
                        path=folder / name,
                        command=by_interface(
                            cli=f'gisnoise map "{project}"', python=f"gisnoise.map_noise({str(project)!r})"
                        ),
                    )
                )
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in wanted.items():
            if found.get(name) != content:
                (folder / name).write_bytes(content)
    except OSError as error:
        raise OutputError(
            Message("Cannot write the demo into {folder}: {reason}.", folder=folder, reason=error.strerror)
        ) from error
    write_schema(project.with_name(SCHEMA_FILE))
    return project
