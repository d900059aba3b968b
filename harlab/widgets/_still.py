"""What every widget is shown in: a line about its kernel, and a picture for when it is not running."""

import base64
from pathlib import Path

import anywidget
import ipywidgets as widgets
from IPython.display import display

# In a reopened notebook, Jupyter shows an error in place of the widget, just above the picture.
_HIDE_ERROR = (
    ".jp-OutputArea-child:has(+ * .harlab-still):not(:has(.harlab-widget)) { display: none }"
)


class _KernelLine(anywidget.AnyWidget):
    _esm = Path(__file__).with_name("kernel.js")
    _css = Path(__file__).with_name("frame.css")


def display_with_picture(widget: widgets.Widget, png: bytes, description: str) -> None:
    """The widget itself carries the style that hides the picture, so exactly one of them shows."""
    name = f"harlab-still-{widget.model_id}"
    style = f"<style>.{name} {{ display: none !important }}</style>"
    hide = widgets.HTML(style, layout={"display": "none"})
    frame = widgets.VBox([_KernelLine(), widget, hide]).add_class("harlab-widget")
    display(frame._repr_mimebundle_() | {"text/plain": description}, raw=True)
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    picture = f'<img alt="{description}" src="{source}"><br><i>{description}</i>'
    html = f'<div class="harlab-still {name}"><style>{_HIDE_ERROR}</style>{picture}</div>'
    display({"text/html": html}, raw=True)
