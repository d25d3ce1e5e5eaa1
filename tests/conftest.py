import pytest

pytest.register_assert_rewrite("invariants", "reference")
