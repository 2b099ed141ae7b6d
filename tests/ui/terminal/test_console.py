import threading
from types import SimpleNamespace

from lowcut.ui.terminal import console
from support.virtual_card import virtual_card


def test_the_status_line_is_not_drawn_during_a_notice(monkeypatch, capsys):
    with virtual_card() as card:
        card.run(0.1)
        terminal = console.Terminal(SimpleNamespace(engine=card.engine))
        drawing = threading.Thread(target=terminal.draw)

        def say_slowly(text):
            drawing.start()
            drawing.join(0.2)
            print(text)

        monkeypatch.setattr(console, "say", say_slowly)
        terminal.notify("A notice")
        drawing.join()
    first, *rest = capsys.readouterr().out.splitlines()
    assert first == "A notice" and "300 Hz" in rest[-1]
