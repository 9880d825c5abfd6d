"""The base scene by day and, 10 dB quieter, under a name that is trouble in every format."""

import rasterio
import shapely
from PIL import ImageColor

import gisnoise
from gisnoise._output.colours import BAND_COLOURS, EXCEEDANCE_COLOURS
from tests.mapping import scenes

NIGHT = "夜 a'b\"|\\</script><b>&"
NAME = '<img src=x onerror="document.title=1"> & ]]></script> 村\'s'
TITLE = "<b>S1</b> {x} 100%%d ^J & 道路"
# The colours of the sheets, by a band's lower edge.
COLOURS = {low: ImageColor.getrgb(colour) for low, colour in BAND_COLOURS.items()}
WITHIN, *_, FAR_OVER = map(ImageColor.getrgb, EXCEEDANCE_COLOURS)


def map_two_scenarios(folder, **exports):
    road = scenes.road(small_n=120, medium_n=40, large_n=35, width=15)
    night = {name: f"{name}_n" for name in ("small", "medium", "large")} | {"speed": "speed"}
    day = {name: name for name in night}
    receivers = scenes.receivers(
        (300, 20),
        (500, 50),
        (900, 180),
        (500, 35),
        name=[NAME, "Behind", "Free", "Indoors"],
        floors=[1, 5, 1, 1],
        zone=["1", "3", "3", "2"],
    )
    return gisnoise.map_noise(
        output=folder / "结果 out",
        draw_sheets=False,
        roads=road,
        buildings=scenes.frame(
            [shapely.box(490, 30, 510, 40), shapely.box(600, 30, 640, 70) - shapely.box(610, 40, 630, 60)],
            height=[10, 6],
        ),
        barriers=scenes.frame([scenes.line((100, -20), (200, -20))], height=[3]),
        receivers=receivers,
        scenarios={"day": {"period": "day", "columns": day}, NIGHT: {"period": "night", "columns": night}},
        method={"low_flow": "off"},
        sheets={"title": TITLE},
        exports=exports,
    )


def level_at(result, scenario, x, y):
    """The raster's level at a position relative to the road's western end."""
    row, column = rasterio.transform.rowcol(result.transform, scenes.X + x, scenes.Y + y)
    return float(result.levels(scenario)[row, column])


def colour_at(result, scenario, x, y):
    return COLOURS[level_at(result, scenario, x, y) // 5 * 5]
