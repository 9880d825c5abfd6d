"""The plugin's words, in English and Chinese, by the language of QGIS."""

from qgis.core import QgsApplication, QgsSettings

_WORDS = {
    "map": ("Noise map from layers", "由图层绘制噪声图"),
    "project": ("Run a project file", "运行项目文件"),
    "points": ("Levels at points", "计算预测点声级"),
    "map_help": (
        "Maps road noise by HJ 2.4, and loads the results by scenario.",
        "按 HJ 2.4 预测道路交通噪声，并按情景加载结果。",
    ),
    "project_help": (
        "Runs a gisnoise project file, and loads the results by scenario.",
        "运行 gisnoise 项目文件，并按情景加载结果。",
    ),
    "points_help": (
        "Gives the level at each receiver, floor and scenario in dB(A), coloured by exceedance.",
        "计算各预测点、各楼层在各情景下的声级（dB(A)），并按超标量着色。",
    ),
    "layers_help": (
        "Traffic comes from a table, or from the roads' own fields; the numbers given here fill in where a "
        "road has none. Fields with the usual names (road, lanes, small, medium, large, speed, height, "
        "floors, name, zone) are found unasked. Further settings are keys of the project file, one to a "
        "line, such as method.ground=hard.",
        "交通量取自交通量表或道路图层的字段；道路缺少数值时采用此处填写的数值。"
        "常用字段名（路段、车道数、小型车、中型车、大型车、车速、高度、层数等）可自动识别。"
        "其他设置即项目文件中的键，每行一项，例如 method.ground=hard。",
    ),
    "command": ("Path of the gisnoise command", "gisnoise 命令的路径"),
    "not_found": (
        "The gisnoise command was not found{where}. Install gisnoise in any Python 3.11 or later, outside "
        "QGIS, as its README says. Then run `gisnoise qgis-plugin`, which prints the command's path, and "
        "enter that under Settings > Options > Processing > Providers > gisnoise.",
        "未找到 gisnoise 命令{where}。请按 README 在 QGIS 之外的 Python（3.11 及以上）中安装 gisnoise，"
        "运行 `gisnoise qgis-plugin` 查看命令路径，"
        "再将其填入“设置 > 选项 > 数据处理 > 提供程序 > gisnoise”。",
    ),
    "failed": ("gisnoise stopped with status {status}.", "gisnoise 异常退出，状态码 {status}。"),
    "cancelled": (
        "Cancelled. A new run into the same folder reuses the finished tiles.",
        "已取消。再次输出到同一文件夹时，已算完的分块不再重算。",
    ),
    "not_a_file": ("Save the terrain as a GeoTIFF first.", "请先将地形另存为 GeoTIFF 文件。"),
    "not_written": ("{name} could not be saved: {cause}", "无法保存 {name}：{cause}"),
    "ROADS": ("Road centrelines", "道路中心线"),
    "BUILDINGS": ("Buildings", "建筑物"),
    "BARRIERS": ("Noise barriers", "声屏障"),
    "RECEIVERS": ("Receivers", "预测点"),
    "TERRAIN": ("Terrain", "地形（DEM）"),
    "TRAFFIC": ("Traffic table (CSV or xlsx)", "交通量表（CSV 或 xlsx）"),
    "SMALL": ("Small vehicles per hour", "小型车（辆/h）"),
    "MEDIUM": ("Medium vehicles per hour", "中型车（辆/h）"),
    "LARGE": ("Large vehicles per hour", "大型车（辆/h）"),
    "SPEED": ("Speed in km/h", "车速（km/h）"),
    "BUILDING_HEIGHT": ("Height of buildings that have none, in m", "缺省建筑物高度（m）"),
    "ROAD_FIELD": ("Field of the road's name", "路段名称字段"),
    "SMALL_FIELD": ("Field of small vehicles per hour", "小型车流量字段"),
    "MEDIUM_FIELD": ("Field of medium vehicles per hour", "中型车流量字段"),
    "LARGE_FIELD": ("Field of large vehicles per hour", "大型车流量字段"),
    "SPEED_FIELD": ("Field of the speed", "车速字段"),
    "HEIGHT_FIELD": ("Field of the building's height", "建筑物高度字段"),
    "NAME_FIELD": ("Field of the receiver's name", "预测点名称字段"),
    "STANDARD": ("Standard", "预测方法"),
    "SPACING": ("Cell size in m", "网格间距（m）"),
    "HEIGHT": ("Height of the grid in m", "预测高度（m）"),
    "BUFFER": ("Mapped distance from the roads in m", "道路两侧的计算范围（m）"),
    "SHEETS": ("Also make sheets, DXF, KMZ and HTML", "同时生成图件、DXF、KMZ 和网页地图"),
    "SETTINGS": ("Further settings (KEY=VALUE)", "其他设置（键=值）"),
    "PROJECT": ("Project file", "项目文件"),
    "TASK": ("Task", "任务"),
    "maps_only": ("Maps", "噪声图"),
    "assessment": ("Maps, tables and report", "噪声图、表格和报告"),
    "LOAD": ("Load the results", "加载结果"),
    "OUTPUT": ("Folder for the results", "结果文件夹"),
    "QGIS_PROJECT": ("QGIS project", "QGIS 工程"),
    "LEVELS": ("Levels", "预测点声级"),
}


def language() -> str:
    """``en`` or ``zh``."""
    locale = QgsSettings().value("locale/userLocale") or QgsApplication.locale()
    return "zh" if str(locale).startswith("zh") else "en"


def say(phrase: str, /, **values: object) -> str:
    """The phrase, with its blanks filled."""
    return _WORDS[phrase][language() == "zh"].format(**values)
