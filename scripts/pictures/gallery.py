"""The pictures of docs/gallery.md, from the commands on that page.

Each function takes the folder in which the commands run, and returns an image. The pages of a report need
LibreOffice and Poppler. The screenshot needs QGIS and Xvfb.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps
from pypdf import PdfReader

ROOT = Path(__file__).resolve().parents[2]
WIDTH, GAP = 1400, 16  # [pixels]
# Without these, QGIS asks the web for news and for its latest version.
QGIS_SETTINGS = "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[qgis]\ncheckVersion=false\n"


def run(folder, command):
    """Run the page's line that starts with `gisnoise COMMAND`, unless it has already run in this folder."""
    page = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    [line], done = re.findall(rf"^gisnoise {command} .*", page, re.MULTILINE), folder / f"{command}.done"
    if not (done.exists() and done.read_text(encoding="utf-8") == line):
        shutil.copytree(ROOT / "examples", folder / "examples", dirs_exist_ok=True)
        subprocess.run([sys.executable, "-m", *shlex.split(line)], cwd=folder, check=True)
        done.write_text(line, encoding="utf-8")


def result(folder, name, *commands):
    """Return a picture that the commands write, scaled to the manual's width."""
    for command in commands:
        run(folder, command)
    return ImageOps.contain(
        Image.open(folder / name).convert("RGB"), (WIDTH, WIDTH), Image.Resampling.LANCZOS
    )


def pages(report, *texts):
    """Return the first page that has each of the texts, side by side."""
    with tempfile.TemporaryDirectory() as temporary:
        profile, pdf = Path(temporary, "profile"), Path(temporary, "report.pdf")
        convert = [
            "soffice",
            f"-env:UserInstallation={profile.as_uri()}",
            "--headless",
            "--convert-to",
            "pdf",
        ]
        subprocess.run([*convert, "--outdir", temporary, report], check=True, capture_output=True)
        contents = ["".join(page.extract_text().split()) for page in PdfReader(pdf).pages]
        shown = []
        for text in texts:
            number = next(str(n) for n, page in enumerate(contents, 1) if text.replace(" ", "") in page)
            draw = ["pdftoppm", "-png", "-singlefile", "-r", "150", "-f", number, "-l", number]
            subprocess.run([*draw, pdf, Path(temporary, "page")], check=True)
            shown.append(Image.open(Path(temporary, "page.png")).convert("RGB").reduce(2))
    width, height = (
        sum(page.width + GAP for page in shown) + GAP,
        max(page.height for page in shown) + 2 * GAP,
    )
    strip, left = Image.new("RGB", (width, height), "#d9dce1"), GAP
    for page in shown:
        strip.paste(page, (left, GAP))
        left += page.width + GAP
    return strip


def sheet(folder):
    return result(folder, "demo/out/sheets/Shiqiao_2039_day.png", "demo")


def facades(folder):
    return result(folder, "demo/out/sheets/assessment/Qingxi_facades_2039_night.png", "demo")


def corridor(folder):
    return result(folder, "rural/sheets/overview_2041_night.png", "assess")


def section(folder):
    return result(folder, "section.png", "demo", "section")


def explanation(folder):
    return result(folder, "explanation.png", "demo", "explain")


def report(folder):
    run(folder, "demo")
    texts = "Noise impact assessment", "Isolines of road traffic noise, Qingxi", "Vertical isolines at"
    return pages(folder / "demo/out/report.docx", *texts)


def report_zh(folder):
    run(folder, "assess")
    return pages(folder / "rural/report.docx", "评价等级", "达标距离", "等声级线图")


def qgis(folder):
    run(folder, "demo")
    with tempfile.TemporaryDirectory() as home:
        settings, picture = Path(home, "profiles/default/QGIS/QGIS3.ini"), Path(home, "qgis.png")
        settings.parent.mkdir(parents=True)
        settings.write_text(QGIS_SETTINGS, encoding="utf-8")
        # QGIS has a Python and a GDAL of its own, so it must not see ours.
        environment = {"PATH": os.defpath, "HOME": home, "LANG": "C.UTF-8", "SCREENSHOT": str(picture)}
        environment["TMPDIR"] = home  # QGIS marks the layers in the temporary folder as scratch layers.
        command = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", "qgis", "--nologo", "--noversioncheck"]
        command += ["--noplugins", "--profiles-path", home, "--code", Path(__file__).with_name("in_qgis.py")]
        subprocess.run(command, cwd=folder, env=environment, check=True, timeout=600)
        return Image.open(picture).convert("RGB")


GALLERY = (sheet, facades, report, qgis, corridor, report_zh, section, explanation)
