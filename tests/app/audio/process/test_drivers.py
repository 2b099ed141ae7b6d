"""Tests of what lowcut asks the system beside PortAudio. Stand-ins answer for ALSA, Core Audio and the sound server."""

import ctypes
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from lowcut.app.audio.devices.listing import ALSA, CORE_AUDIO, Device
from lowcut.app.audio.devices.routing import has_left_headphones
from lowcut.app.audio.devices.stream_plans import Pair, Request, plan_pairs
from lowcut.app.audio.process import alsa, core_audio, main
from lowcut.app.audio.process.sound_server import NO_INDEX, PA_SINK_HARDWARE, read_server_state
from lowcut.app.audio.sound_system import SoundSystem, Wiring
from lowcut.app.errors import LowcutError
from support.platforms import linux_only

CARD = Device(0, "HDA Intel: Analog (hw:0,0)", ALSA, 2, 8, 48000)
HARDWARE = "Plug PCM: Hardware PCM card 0 'HDA Intel' device 0 subdevice 0\n"


@pytest.mark.parametrize(
    ("description", "outputs"),
    [(HARDWARE, 8), (f"{HARDWARE}Its setup is:\n  channels     : 2\n", 2), ("Null PCM\n", 128)],
)
def test_alsas_default_has_the_channels_of_the_card_behind_it(monkeypatch, description, outputs):
    monkeypatch.setattr(alsa, "probe", lambda *_: alsa.Probe(description))
    assert alsa.corrected([CARD, Device(1, "default", ALSA, 128, 128, 48000)])[1].output_channels == outputs


def test_a_busy_default_stays_the_first_choice_and_is_refused(monkeypatch):
    monkeypatch.setattr(alsa, "probe", lambda _, direction: alsa.Probe(is_busy=direction == "output"))
    other = Device(0, "USB Audio: - (hw:1,0)", ALSA, 2, 2, 48000, is_default_output=True)
    pairs = plan_pairs(alsa.corrected([other]), Request())
    assert [pair.output.name for pair in pairs[:2]] == ["default", other.name]
    with pytest.raises(LowcutError, match="Another program is using the default output"):
        SoundSystem(starts_now=False).open(pairs[0], Request(), Wiring(), 5)


@pytest.mark.parametrize(("is_allowed", "words"), [(True, "Plug one in"), (False, "usermod -aG audio")])
def test_a_card_without_permission_is_not_called_missing(monkeypatch, is_allowed, words):
    Path("pcmC0D0p").touch()
    monkeypatch.setattr(alsa, "DEVICE_FOLDER", Path())
    monkeypatch.setattr(alsa.os, "access", lambda *_: is_allowed)
    assert words in SoundSystem(starts_now=False).why_no_devices()


@pytest.mark.parametrize(("error", "is_alive"), [(0, 1), (0, 0), (560947818, 1)])
def test_a_stream_is_closed_when_core_audio_says_that_its_device_has_gone(monkeypatch, error, is_alive):
    class Library:
        def __getitem__(self, name):
            return lambda _stream: {"PaMacCore_GetStreamInputDevice": 7, "PaMacCore_GetStreamOutputDevice": 8}[name]

        def AudioObjectGetPropertyData(self, device_id, address, _size, _qualifier, _answer_size, answer):
            assert address[0] == 0x6C69766E
            answer._obj.value = is_alive if device_id == 8 else 1
            return error if device_id == 8 else 0

    monkeypatch.setattr(core_audio.ctypes, "CDLL", lambda _: Library())
    monkeypatch.setattr(main, "Parent", lambda _: None)
    card = Device(0, "Headphones", CORE_AUDIO, 1, 2, 48000)
    devices = core_audio.CoreAudioDevices("portaudio", ctypes.c_void_p(), Pair(card, card))
    process = main.AudioProcess(will_play=False)
    process._stream = SimpleNamespace(has_lost_device=not devices.are_alive(), is_active=True, close=lambda: None)
    process._poll()
    assert process.is_active() == (is_alive and not error)


def equaliser(card_port, has_stream):
    """Return the node of an equaliser's sink, as read from a server whose only card uses this port."""

    def sink(index, name, **fields):
        usual = {"description": name, "channel_count": 2, "channel_list_raw": [1, 2], "owner_module": NO_INDEX}
        return SimpleNamespace(index=index, name=name, **usual, **fields)

    group = {"node.link-group": "filter-chain-1"}
    server = SimpleNamespace(
        sink_list=lambda: [
            sink(1, "card", flags=PA_SINK_HARDWARE, port_active=SimpleNamespace(name=card_port), proplist={}),
            sink(2, "equaliser", flags=0, port_active=None, proplist=group),
        ],
        source_list=list,
        source_output_list=list,
        sink_input_list=lambda: [SimpleNamespace(sink=1, owner_module=NO_INDEX, proplist=group)] * has_stream,
        server_info=lambda: SimpleNamespace(server_name="PipeWire", default_source_name="", default_sink_name=""),
    )
    return read_server_state(server).nodes[1]


@pytest.mark.parametrize("has_stream", [True, False])
def test_pulling_headphones_from_the_card_behind_an_equaliser_counts(has_stream):
    phones, speakers = (equaliser(f"analog-output-{port}", has_stream) for port in ("headphones", "speaker"))
    assert has_left_headphones(phones, speakers)
    assert not has_left_headphones(speakers, phones) and not has_left_headphones(speakers, speakers)


@linux_only
def test_an_alsa_device_whose_name_is_not_utf_8_is_listed_and_opens():
    Path("alsa.conf").write_bytes(b'pcm."Kopfh\xf6rer" { type null }\n')
    code = """from lowcut.app.audio.process.portaudio import scan
(device,) = scan()
import sounddevice
print(ascii(device.name), sounddevice.RawOutputStream(device=device.index, channels=2).channels)"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout.split() == [ascii("Kopfh\ufffdrer"), "2"], result.stderr
