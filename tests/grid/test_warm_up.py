"""Compiling the mesh's loops while a second process compiles the kernel."""

from gisnoise._grid.refined import loops, warm_up
from gisnoise._propagation.engine import Engine
from tests.propagation.scene.test_near import busy_scene


def test_the_loops_are_compiled_without_a_kernel(monkeypatch):
    scene = busy_scene(rule="diffraction")
    monkeypatch.delattr(Engine, "energies")
    warm_up.compile_loops(scene)
    assert len(loops.insert_nodes.signatures) == 1
