"""Marks for the tests that cannot apply on Windows."""

import sys

import pytest


def not_on_windows(reason):
    return pytest.mark.skipif(sys.platform == "win32", reason=reason)


posix = not_on_windows("Windows has no such signals or pipes")
needs_pywellen = not_on_windows("pywellen has no wheel for Windows")
