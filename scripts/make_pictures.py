"""Make the pictures in docs/images: all of them, or those named, as in `make_pictures.py rays decks`."""

import io
import sys
from pathlib import Path

from pictures.diagrams import DIAGRAMS
from PIL import Image

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def render(figure):
    figure.savefig(buffer := io.BytesIO(), dpi=130)
    return Image.open(buffer)


def save(name, picture, colours):
    """Write a PNG with a palette, which is about a third of the size."""
    path = IMAGES / f"{name}.png"
    picture.convert("RGB").quantize(colours, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )
    print(f"{path.name}: {picture.width} × {picture.height}, {path.stat().st_size // 1000} kB")


def main(names):
    for draw in DIAGRAMS:
        if (name := draw.__name__.replace("_", "-")) in names or not names:
            save(name, render(draw()), 256)


if __name__ == "__main__":
    main(sys.argv[1:])
