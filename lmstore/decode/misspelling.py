"""Answer a misspelt keyword with our own error, which suggests the right one."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from lmstore.errors import check_known

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def checks_keywords(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Make `function` raise UnknownOptionError for a keyword that its signature lacks."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]
    owner = function.__qualname__.removesuffix(".__init__")

    @wraps(function)
    def checked(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        check_known(keywords.keys() - {"self"}, known, owner)
        return function(*arguments, **keywords)

    return checked
