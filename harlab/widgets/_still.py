"""A picture that stands in for a widget wherever the widget is not running."""

import base64

import ipywidgets as widgets
from IPython.display import display


def display_with_picture(widget: widgets.Widget, png: bytes, description: str) -> None:
    """The widget itself carries the style that hides the picture, so exactly one of them shows."""
    name = f"harlab-still-{widget.model_id}"
    hide = widgets.HTML(f"<style>.{name} {{ display: none !important }}</style>")
    view = widgets.VBox([widget, hide])._repr_mimebundle_()
    display(view | {"text/plain": description}, raw=True)
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    display({"text/html": f'<img class="{name}" alt="{description}" src="{source}">'}, raw=True)
