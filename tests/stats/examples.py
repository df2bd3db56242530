"""Hypothesis tests that are quick by default, and whole among the thorough ones."""

import pytest
from hypothesis import given, settings


def examples(count, *strategies):
    """Check a tenth of `count` examples by default, and all of them as `thorough`."""

    def decorate(check):
        whole = pytest.param(count, marks=pytest.mark.thorough)

        @pytest.mark.parametrize("size", [count // 10, whole])
        def test(size):
            settings(max_examples=size)(given(*strategies)(check))()

        return test

    return decorate
