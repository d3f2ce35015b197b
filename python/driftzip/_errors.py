import enum


class ErrorCode(enum.IntEnum):
    """Why a call failed. The numbers are those of the C interface."""

    INVALID_OPTION = 1
    NOT_AN_ARCHIVE = 2
    TOO_NEW = 3
    TRUNCATED = 4
    DAMAGED = 5
    MISSING_MODEL = 6
    WRONG_MODEL = 7
    WRONG_PRIME = 8
    DRIFT = 9
    LIMIT = 10
    ENGINE = 11
    IO = 12
    CANCELLED = 13


class DriftzipError(Exception):
    """The message names the cause and the remedy; `code` tells the causes apart."""

    partial: bytes = b""
    """What the call had decoded and could not return. With `recover`, all that is sound."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message, code)  # Both, so that it survives pickling between workers.
        self.code = ErrorCode(code)

    def __str__(self) -> str:
        return str(self.args[0])


class DriftzipEOFError(DriftzipError, EOFError):
    """Raised where lzma raises EOFError: the input ends early, or goes on after the archive."""


class DriftzipValueError(DriftzipError, ValueError):
    """Raised where lzma raises ValueError: a bad option, or a call after `flush`."""


def error_for(message: str, code: int) -> DriftzipError:
    """The exception for one of the library's errors."""
    if code == ErrorCode.TRUNCATED:
        return DriftzipEOFError(message, code)
    if code == ErrorCode.INVALID_OPTION:
        return DriftzipValueError(message, code)
    return DriftzipError(message, code)
