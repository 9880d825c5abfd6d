"""Make the diagrams and the gallery in docs/images. scripts/validate.py makes validation.png."""

import argparse
import io
import tempfile
from pathlib import Path

import numpy as np
from pictures.diagrams import DIAGRAMS
from pictures.gallery import GALLERY
from PIL import Image

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
EXACT_COLOURS = 48  # The commonest colours stay as they are, so that the pale bands remain distinct.
PICTURES = {make.__name__.replace("_", "-"): make for make in (*DIAGRAMS, *GALLERY)}


def render(figure):
    figure.savefig(buffer := io.BytesIO(), dpi=130)
    return Image.open(buffer).convert("RGB")


def save(name, picture):
    """Write a PNG with a palette, which is about a third of the size."""
    path = IMAGES / f"{name}.png"
    reduced = picture.quantize(256 - EXACT_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    pixels, indices, palette = np.asarray(picture), np.array(reduced), reduced.getpalette()
    for _, colour in sorted(picture.getcolors(indices.size), reverse=True)[:EXACT_COLOURS]:
        indices[(pixels == colour).all(axis=2)] = len(palette) // 3
        palette += colour
    reduced = Image.fromarray(indices)
    reduced.putpalette(palette)
    reduced.save(path, optimize=True)
    print(f"{path.name}: {picture.width} × {picture.height}, {path.stat().st_size // 1000} kB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(PICTURES)}")
    parser.add_argument("--folder", type=Path, help="keep the gallery's results here, and reuse them")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - PICTURES.keys():
        parser.error(f"no such picture: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as temporary:
        folder = (arguments.folder or Path(temporary)).absolute()
        for name in arguments.names or PICTURES:
            make = PICTURES[name]
            save(name, render(make()) if make in DIAGRAMS else make(folder))


if __name__ == "__main__":
    main()
