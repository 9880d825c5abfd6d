"""The other names under which our columns are recognised, with the likeliest name first."""

VEHICLE_WORDS = {
    "small": "小型车 小车 小型 轻型车 light car cars 小客车",
    "medium": "中型车 中车 中型",
    "large": "大型车 大车 大型 重型车 heavy",
    "bus": "公交车 公共汽车 公交 buses",
    "motorcycle": "摩托车 摩托 motorcycles",
}
_FLOW_WORDS = (
    "流量",
    "车流量",
    "交通量",
    "小时车流量",
    "小时交通量",
    "数量",
    "flow",
    "vehicles",
    "veh",
    "count",
)
_SPEED_WORDS = ("车速", "速度", "平均车速", "平均速度", "speed")
_LEVEL_WORDS = {
    "background": "背景值 背景噪声 背景",
    "existing": "现状值 现状噪声 现状",
    "measured": "实测值 监测值 实测",
}

_NAMES = {
    "road": "路段 路段名称 路段名 道路名称 道路名 路名 道路 路线名称 线路名称 road_name name 名称",
    "lanes": "车道数 车道数量 车道",
    "design_speed": "设计车速 设计速度 设计时速",
    "width": "路面宽度 路面宽 路宽 道路宽度 宽度",
    "median": "中央分隔带宽度 中央分隔带 中分带宽度 中分带 分隔带",
    "oneway": "单行 单行道 单向 是否单行",
    "boundary": "红线宽度 道路红线宽度 红线宽 道路红线 红线",
    "trunk": "交通干线 干线 是否干线",
    "surface": "路面类型 路面材料 路面",
    "gradient": "纵坡 纵坡坡度 坡度",
    "elevation": "路面高差 路基高度 高差 离地高度",
    "structure": "道路形式 线路形式 路基形式 结构形式",
    "parapet": "护栏高度 防撞墙高度 防撞墙",
    "correction": "修正量 修正值 修正",
    "height": "高度 建筑高度 建筑物高度 楼高 屏障高度 声屏障高度 预测高度 高",
    "floors": "层数 楼层数 建筑层数 地上层数 楼层 floor storeys stories building:levels levels",
    "residents": "人数 居民人数 居住人数 人口",
    "households": "户数 住户数 总户数 dwellings",
    "sensitive": "是否敏感 敏感建筑 噪声敏感",
    "stands_on": "安装位置",
    "name": "名称 敏感点名称 敏感点 保护目标名称 声环境保护目标名称 声环境保护目标 敏感目标 保护目标 "
    "预测点 测点名称 测点 点位 地名",
    "zone": "声环境功能区 声功能区 功能区类别 功能区 声环境功能区类别 执行标准",
    "altitude": "高程 海拔 标高 地面高程",
    "capacity": "通行能力 设计通行能力 实际通行能力 道路通行能力",
    "use": "用途 使用功能 建筑用途 保护目标类型 敏感点类型 敏感点性质 性质 功能",
    "soft": "软地面比例 软地面 疏松地面",
    "level": "声级 源强 噪声源强 声压级",
    "distance": "参考距离 测点距离 距离",
    "equipment": "设备 设备名称 施工设备 施工机械 机械",
    "phase": "施工阶段 阶段",
    "chainage": "桩号 里程 桩号范围 里程范围 起止桩号 起讫桩号 里程桩号 中心桩号 对应桩号 station",
    "side": "方位 位置关系 相对方位 与道路位置关系 与线路位置关系 左右侧 路侧 侧别",
    "to_centreline": "距中心线 距中心线距离 距道路中心线 距道路中心线距离 距路中心线 "
    "距路中心线距离 中心线距离 "
    "与中心线距离 与道路中心线距离 距公路中心线距离 距中线 距中线距离 首排距中心线距离 距中心线最近距离 "
    "to_centerline distance_to_centreline distance_to_centerline",
    "above_road": "与路面高差 高差 路面高差 相对高差 与道路高差 预测点与路面高差 "
    "声环境保护目标预测点与路面高差 敏感点与路面高差 height_difference",
    "number": "编号 敏感点编号 保护目标编号 预测点编号 测点编号 点位编号 点号 序号 point_number",
    "description": "情况说明 声环境保护目标情况说明 保护目标情况说明 环境特征 敏感点概况 概况 描述 说明 备注",
    "section": "所在路段 所属路段",
    "monitoring_point": "引用监测点 引用测点 类比监测点 类比测点 背景值来源 背景监测点 对应监测点",
    "to_boundary": "距红线 距场界 距场界距离 距施工场界 场界距离 距红线距离 距道路红线 距道路红线距离 "
    "红线距离 与红线距离 距边界 距边界线 距边界距离 距边界线距离 距道路边界 距道路边界线 距道路边界距离 "
    "距道路边界线距离 距道路边界红线距离 首排距红线距离 distance_to_boundary",
    "sound_power": "声功率级 声功率 lw lwa",
    "count": "数量 台数 设备数量 quantity",
    "usage": "运行时间比例 运行比例 使用率",
    "night": "夜间施工 是否夜间施工",
    "insulation": "隔声量",
    "overhang": "悬挑长度 悬挑宽度 悬挑 挑出长度 外挑长度",
    "power": "单位长度声功率级 线声功率级 声功率级 sound_power lw",
    "opening": "透声面积 开口面积",
    "room_surface": "内表面积 房间内表面积",
    "absorption": "平均吸声系数 吸声系数 alpha",
    "wall_distance": "距室内边界距离",
    "directivity": "指向性因数",
    "x": "x坐标 坐标x 东坐标 横坐标 经度 easting east longitude lon lng long point_x",
    "y": "y坐标 坐标y 北坐标 纵坐标 纬度 northing north latitude lat point_y",
    "year": "年份 预测年 预测年份 特征年 年度 预测年限 水平年 年",
    "period": "时段 时间段 预测时段 昼夜",
    "total": "总车流量 总流量 总交通量 合计 总计 小计 车流量 交通量 流量 小时车流量 total_flow",
    "speed": "车速 平均车速 行驶速度 行车速度 运行速度 速度",
    "pcu": "日pcu daily_pcu pcu/d pcu/day pcu/日 pcu_day pcu_per_day pcu/h pcu/小时 "
    "折算交通量 当量交通量 标准小客车",
    "daily": "日车流量 日交通量 日均车流量 日均交通量 年平均日交通量 daily_vehicles vehicles_per_day aadt",
    "day_share": "昼间系数 昼间比例 昼间占比 昼间比 daytime_share",
    "articulated": "汽车列车 拖挂车 铰接车 articulated_lorry articulated_truck",
}

ALIASES: dict[str, tuple[str, ...]] = {name: tuple(words.split()) for name, words in _NAMES.items()}

for _vehicle, _words in VEHICLE_WORDS.items():
    _stems = (_vehicle, *_words.split())
    ALIASES[_vehicle] = (*_stems[1:], *(stem + word for stem in _stems for word in _FLOW_WORDS))
    ALIASES[f"speed_{_vehicle}"] = tuple(
        name for stem in _stems for word in _SPEED_WORDS for name in (stem + word, word + stem)
    )
for _level, _words in _LEVEL_WORDS.items():
    for _period, _times in (("day", ("昼间", "昼")), ("night", ("夜间", "夜"))):
        ALIASES[f"{_level}_{_period}"] = tuple(
            name for word in _words.split() for time in _times for name in (time + word, word + time)
        )
