"""A cause is stated as a fact only if undoing it explains every frame."""

from captures.generate.max7219 import Display, word
from tests.harness import Result

WORDS = [word(f"DIGIT{n % 8}", 37 * n % 256) for n in range(96)]


def cause(send):
    display = Display(4, without=("dout",))
    display.start()
    for index, each in enumerate(WORDS):
        send(display, index, each)
    return Result("max7219", display).finding("setup-suspect").cause


def test_a_load_after_each_word_is_a_fact():
    def send(display, index, each):
        display.send([each])
        display.wait(100e-6 * (index % 4 == 3))

    found = cause(send)
    assert found.claim == "LOAD rises after each word."
    assert "does not explain" not in found.story


def test_missing_no_ops_only_look_like_that():
    def send(display, index, each):
        display.send([0] * (index // 8 % 4) + [each])
        display.wait(1e-3 * (index % 32 == 31))

    found = cause(send)
    assert found.claim == "Probably, LOAD rises after each word."
    assert "A frame that this does not explain, at" in found.meant
    assert "no-op" in found.remedy
    assert "GPIO" not in found.remedy
