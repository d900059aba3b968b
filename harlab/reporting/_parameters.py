"""A notebook's parameters, and the command line's values for them."""

import ast
from typing import Any

from harlab._errors import HarlabError


def defaults(notebook: Any) -> dict[str, Any]:
    """The literal assignments in the cell tagged ``parameters``."""
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    try:
        return {
            target.id: ast.literal_eval(statement.value)
            for cell in cells
            for statement in ast.parse(cell.source).body
            if isinstance(statement, ast.Assign)
            for target in statement.targets
            if isinstance(target, ast.Name)
        }
    except (SyntaxError, ValueError) as error:
        raise HarlabError(
            "A notebook's parameters cell may hold only plain values, as in `alpha = 0.05`."
        ) from error


def convert(name: str, text: str, default: Any) -> Any:
    """Read `text` as a value of the default's type. A list is written ``15,5`` or ``[15, 5]``."""
    try:
        return _convert(text, default)
    except (KeyError, SyntaxError, TypeError, ValueError):
        raise HarlabError(
            f"{text!r} is not a value for {name}. Give one like its default, {default!r}."
        ) from None


def _convert(text: str, default: Any) -> Any:
    if isinstance(default, list):
        parts = [part.strip().strip("'\"") for part in text.strip("[]() ").split(",")]
        if not any(parts):
            raise ValueError(text)
        return [_convert(part, default[0] if default else "") for part in parts if part]
    if isinstance(default, dict):
        return dict(ast.literal_eval(text))
    if isinstance(default, bool):
        return {"true": True, "false": False}[text.lower()]
    return type(default)(text) if isinstance(default, int | float) else text
