"""JTJ 005-96."""

from gisnoise._arrays import Floats
from gisnoise._emission.models.hj24 import Hj24
from gisnoise._equations import emission


class Jtj005(Hj24):
    """Its own vehicle levels and constant, with HJ 2.4's corrections."""

    title = "JTJ 005-96"
    constant = emission.JTJ_CONSTANT
    speed_range = (20, 100)

    def vehicle_level(self, speed: Floats) -> Floats:
        return emission.jtj_vehicle_level(speed)
