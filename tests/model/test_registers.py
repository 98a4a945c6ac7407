import pytest

from ledtrace.model.registers import Field, Register, RegisterMap

LOW_BITS = Field("LOW", 3, 0, "")


@pytest.mark.parametrize(
    ("registers", "complaint"),
    [
        ([Register(0, "A", 0, [Field("WIDE", 8, 0, "")])], "outside 8 bits"),
        ([Register(0, "A", 0, [LOW_BITS, Field("HIGH", 7, 3, "")])], "overlaps"),
        ([Register(0, "A", 0x10, [LOW_BITS])], "sets an unused bit"),
        ([Register(0, "A", 0, []), Register(0, "B", 0, [])], "is taken"),
    ],
)
def test_a_table_that_contradicts_itself_is_refused(registers, complaint):
    with pytest.raises(ValueError, match=complaint):
        RegisterMap(8, registers)
