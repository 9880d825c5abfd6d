"""Formulas as MathML, which browsers render themselves. The pages then need no script from the network."""

from docutils import nodes
from latex2mathml.converter import convert


def write_formula(translator, node):
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    # Unlike LaTeX, the converter leaves no space round the name of a function.
    formula = node.astext().replace(r"\lg", r"\,\lg\,")
    translator.body.append(convert(formula, display=display))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    return {"parallel_read_safe": True}
