"""The compiled part of the engine. It works on flat arrays, and imports no GIS library.

`roads.kernel` and `point_sources` are the two entry points. Each chooses the source points that it needs, has
`paths` find the geometry from the receiver to each, and has a module of `methods` turn that into attenuation.
"""
