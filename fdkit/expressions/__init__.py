"""The expression language of case files: parsed from a whitelist, never run as code."""

from fdkit.expressions.expression import Expression, parse

__all__ = ["Expression", "parse"]
