"""The propagation engine: scene → paths → a method's attenuation of each path → energy by scenario.

Other packages use three things: `scene.build.build_scene` and the methods of its `Scene`,
`engine.compute_levels` for levels at points, and `trace.trace_receiver` for every term at one point. None of
them sees the `kernels`.
"""
