import os
import shutil

import pytest


def require(program):
    """A program's path. Without it the test is skipped, or fails where all tools must be there."""
    if path := shutil.which(program):
        return path
    complete = os.environ.get("OPP_TEST_REQUIRE_KAFKA") == "1"
    return (pytest.fail if complete else pytest.skip)(f"needs {program}, which is not installed")
