"""The synthetic demo project, which scripts/make_demo.py makes."""

from pathlib import Path

from gisnoise.errors import InputError, OutputError

FILES = ("project.toml", "construction.toml", "site.gpkg", "traffic.csv", "terrain.tif")


def write_demo(output: Path | str) -> Path:
    """Copy the demo project into the folder `output` and return the path of its project file.

    A file of the same name with other content is the user's work: then nothing is written.
    """
    folder = Path(output)
    contents = {folder / name: (Path(__file__).parent / name).read_bytes() for name in FILES}
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the demo.")
    try:
        for path, content in contents.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(
                    f"{path} exists and differs from the demo's, so it was left alone. Name another folder "
                    f'for the demo, or map this one as it is: gisnoise map "{folder / FILES[0]}"'
                )
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            if not path.exists():
                path.write_bytes(content)
    except OSError as error:
        raise OutputError(f"Cannot write the demo into {folder}: {error.strerror}.") from error
    return folder / FILES[0]
