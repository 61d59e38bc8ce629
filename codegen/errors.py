"""The one family of exceptions that dispgen raises."""

__all__ = ["CheckError", "DispgenError", "InputError", "LimitError", "SchemeError", "ToolError"]


class DispgenError(Exception):
    """Base of every error that dispgen raises."""


class InputError(DispgenError, ValueError):
    """A bad argument, or a request that the scheme cannot answer. Exit status 2."""


class SchemeError(InputError):
    """A mistake in a scheme file. Exit status 2."""


class LimitError(SchemeError):
    """Input past one of the documented limits. Exit status 2."""


class CheckError(DispgenError):
    """A cross-check or a staleness check failed. Exit status 1."""


class ToolError(DispgenError):
    """A C compiler, TeX or Matplotlib is missing or failed. Exit status 1."""
