import numpy as np
import pytest

import splitway
from splitway import InputError
from splitway.model.matrices import DemandMatrix
from tests.support import DIAMOND


def test_a_matrix_has_its_sources_down_the_side():
    matrix = np.eye(4)
    matrix[0, 2] = 16
    assert splitway.demands_from_matrix(DIAMOND, matrix) == {("a", "d"): 16}
    assert splitway.make_plan(DIAMOND, matrix).mlu == pytest.approx(0.8)
    with pytest.raises(InputError, match=r"shape \(4, 4\), not \(3, 4\)"):
        splitway.demands_from_matrix(DIAMOND, matrix[:3])
    matrix[1, 0] = np.nan
    with pytest.raises(InputError, match="row 1, column 0: nan"):
        splitway.demands_from_matrix(DIAMOND, matrix)


def test_a_matrix_of_demands_has_only_those_that_cross_a_link():
    demands = {("a", "b"): 1, ("b", "b"): 2, ("c", "a"): 3, ("c", "b"): 0}
    assert DemandMatrix.of(demands) == {("a", "b"): 1, ("c", "a"): 3}
