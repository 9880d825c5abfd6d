"""Make the packaged font: Noto Sans CJK SC, cut down to what maps of China need.

    apt-get download fonts-noto-cjk && dpkg-deb -x fonts-noto-cjk_*.deb noto
    python scripts/make_font.py noto/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc

The result is a modified version under the Open Font License, so it has a name of its own.
"""

import argparse
from pathlib import Path

from babel.messages.pofile import read_po
from fontTools import subset
from fontTools.ttLib import TTCollection, TTFont

from gisnoise._common.catalogue import LOCALES, po_path
from gisnoise._output.fonts import PACKAGED_FAMILY, PACKAGED_FONT

SOURCE_FAMILY = "Noto Sans CJK SC"
# Latin, Greek, punctuation, sub- and superscripts, arrows and mathematical signs.
BLOCKS = ((0x20, 0x17F), (0x391, 0x3C9), (0x2010, 0x209F), (0x2190, 0x2193), (0x2200, 0x22A5))


def catalogue_characters() -> set[str]:
    """Return the printing characters of every message and translation, since any may end up in a picture."""
    characters: set[str] = set()
    for language in LOCALES:
        with po_path(language).open("rb") as file:
            for message in read_po(file):
                for text in (message.id, message.string or ""):
                    characters.update(*text)
    return {character for character in characters if not character.isspace()}


def wanted_characters() -> set[int]:
    """Return the code points of GBK, of the blocks above, and of every message in the catalogues."""
    gbk = {code for code in range(0x20, 0x10000) if chr(code).encode("gbk", "ignore")}
    return gbk.union(map(ord, catalogue_characters()), *(range(first, last + 1) for first, last in BLOCKS))


def rename(font: TTFont) -> None:
    """Replace the original's name everywhere; copyright and licence stay."""
    postscript = PACKAGED_FONT.stem
    for number, text in {1: PACKAGED_FAMILY, 3: postscript, 4: PACKAGED_FAMILY, 6: postscript}.items():
        font["name"].removeNames(nameID=number)
        font["name"].setName(text, number, 3, 1, 0x409)
    outlines = font["CFF "].cff
    outlines.fontNames = [postscript]
    top = outlines.topDictIndex[0]
    top.FullName = top.FamilyName = PACKAGED_FAMILY
    for number, part in enumerate(top.FDArray):
        part.FontName = f"{postscript}-{number}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("collection", type=Path, help="NotoSansCJK-Regular.ttc")
    fonts = TTCollection(parser.parse_args().collection, recalcTimestamp=False)
    font = next(font for font in fonts if font["name"].getDebugName(1) == SOURCE_FAMILY)

    options = subset.Options(hinting=False, layout_features=[], name_IDs=[0, 1, 2, 3, 4, 5, 6, 13, 14])
    options.notdef_outline = True
    options.drop_tables += ["BASE", "GPOS", "GSUB", "VORG", "vhea", "vmtx"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=wanted_characters())
    subsetter.subset(font)
    rename(font)
    font.save(PACKAGED_FONT)


if __name__ == "__main__":
    main()
