"""The synthetic demo project, which scripts/make_demo.py makes."""

from pathlib import Path

from gisnoise._common.i18n import Message, by_interface, language_scope
from gisnoise.errors import InputError, OutputError

FILES = ("project.toml", "construction.toml", "site.gpkg", "traffic.csv", "monitoring.csv", "terrain.tif")


@language_scope
def write_demo(output: Path | str) -> Path:
    """Copy the synthetic demo project into a folder.

    Parameters
    ----------
    output : path
        The folder, which is made if it does not exist.

    Returns
    -------
    pathlib.Path
        The demo's project file.

    Raises
    ------
    InputError
        If a file of the same name has other content. That is the user's work, so nothing is written.
    OutputError
        If the folder cannot be written.

    Examples
    --------
    >>> import gisnoise
    >>> gisnoise.write_demo("demo").as_posix()
    'demo/project.toml'
    """
    folder = Path(output)
    project = folder / FILES[0]
    contents = {folder / name: (Path(__file__).parent / name).read_bytes() for name in FILES}
    if folder.exists() and not folder.is_dir():
        raise InputError(Message("{folder} is a file. Choose a folder for the demo.", folder=folder))
    try:
        for path, content in contents.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(
                    Message(
                        "{path} exists and differs from the demo's, so it was not changed. Choose another "
                        "folder for the demo, or map this one as it is: {command}",
                        path=path,
                        command=by_interface(
                            cli=f'gisnoise map "{project}"', python=f"gisnoise.map_noise({str(project)!r})"
                        ),
                    )
                )
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            if not path.exists():
                path.write_bytes(content)
    except OSError as error:
        raise OutputError(
            Message("Cannot write the demo into {folder}: {reason}.", folder=folder, reason=error.strerror)
        ) from error
    return project
