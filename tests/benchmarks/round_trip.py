"""Measures the round-trip delay of a click on JACK, through lowcut and through `jack_thru`."""

import os
import time

import numpy as np

from benchmarks.cycles import jack_thru
from benchmarks.figures import spread, table
from lowcut.app.host.reports import report
from support.engines import is_open, started
from support.servers import JackServer
from support.waiting import wait_until

CLICK_EVERY_FRAMES, CLICKS = 4096, 20


def delays_frames(server, name):
    import jack

    client, heard = jack.Client("probe", servername=server.name), []
    out, inport = client.outports.register("out"), client.inports.register("in")

    @client.set_process_callback
    def process(frames):
        out.get_array()[:] = 0.5 * ((len(heard) * frames + np.arange(frames)) % CLICK_EVERY_FRAMES == 0)
        heard.append(inport.get_array().copy())

    with client:
        wait_until(lambda: client.get_ports(name, is_output=True))
        time.sleep(0.2)
        client.connect(out, client.get_ports(name, is_input=True)[0])
        client.connect(client.get_ports(name, is_output=True)[0], inport)
        wait_until(lambda: len(heard) * server.period_frames > (CLICKS + 4) * CLICK_EVERY_FRAMES)
    return (
        np.concatenate(heard)[4 * CLICK_EVERY_FRAMES :][: CLICKS * CLICK_EVERY_FRAMES]
        .reshape(CLICKS, -1)
        .argmax(axis=1)
    )


def main():
    with JackServer(period_frames=128) as server:
        os.environ["JACK_DEFAULT_SERVER"] = server.name
        with jack_thru(server, "jack_thru"):
            rows = [["`jack_thru`", spread(delays_frames(server, "jack_thru"), ".0f")]]
        engine = started(listen=True)
        wait_until(lambda: is_open(engine))
        rows.append(["lowcut", spread(delays_frames(server, "lowcut:"), ".0f")])
        rows.append(["lowcut's status line", f"{report(engine)['latency_ms'] * server.rate / 1000:.0f}"])
        engine.close()
    table(["Round trip at 128 frames", "Frames"], *rows)
