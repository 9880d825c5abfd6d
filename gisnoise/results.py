"""The classes that the public functions return.

Use them in annotations and with `isinstance`. Only the functions make them: their constructors may change.
"""

