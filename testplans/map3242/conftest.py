import pytest

from hwtest import Dut

from .boost import Boost


@pytest.fixture
def boost(dut: Dut) -> Boost:
    return Boost(dut)
