"""The way from a preconditioner to its version for a matrix that is split among processes."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

Builder = TypeVar("Builder", bound=Callable[..., Any])


def also_distributed(build: Builder) -> Builder:
    """Leave the work to a matrix that has its own way to apply `build`."""

    @functools.wraps(build)
    def dispatch(A: Any, **options: Any) -> Any:
        if hasattr(A, "_precondition"):
            return A._precondition(dispatch, options)
        return build(A, **options)

    return cast(Builder, dispatch)
