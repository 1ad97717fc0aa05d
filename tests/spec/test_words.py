import pytest

from turbogen.spec.words import CONTROL_WORD, STATUS_WORD, Check, Control, Error, Status


def test_control_fields_lie_where_the_interface_says():
    control = Control(k=6144, code=1, half_iterations=11, check=Check.CRC24B, tag=0xBEEF)
    assert control.pack() == 0xBEEF_0002_0B01_1800
    assert Control(k=0, half_iterations=0, run_all=True).pack() == 1 << 35
    assert Control(k=0, half_iterations=0, reserved=0xFFF).pack() == 0xFFF << 36
    assert (CONTROL_WORD.size, STATUS_WORD.size) == (64, 32)


@pytest.mark.parametrize("fields", [{"k": 65536}, {"k": -1}, {"k": 40, "half_iterations": 256}])
def test_a_field_never_spills_into_the_next(fields):
    with pytest.raises(ValueError, match="does not fit"):
        Control(**fields).pack()


def test_status_fields_lie_where_the_interface_says():
    expected = Status(half_iterations=11, error=Error.LATE_TLAST, check_met=True, tag=0xBEEF)
    assert Status.unpack(0xBEEF_130B) == expected
    assert Status.unpack(0xE000) == Status()


def test_public_numbers():
    assert [Check.NONE, Check.CRC24A, Check.CRC24B, Check.STABLE] == [0, 1, 2, 3]
    assert [Error.NONE, Error.CONTROL, Error.EARLY_TLAST, Error.LATE_TLAST] == [0, 1, 2, 3]
