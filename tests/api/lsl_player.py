"""Play a recording over LSL and clean it in a callback. Run by test_lsl.py, without a network."""

import socket
import sys
import time

import numpy as np
from mne_lsl.player import PlayerLSL
from mne_lsl.stream import StreamLSL

from mne_biosep import Stream
from mne_biosep.simulation import simulate_raw

if [name for _, name in socket.if_nameindex()] != ["lo"]:
    sys.exit("LSL discovery sends multicast: run this only where there is just loopback.")

raw = simulate_raw(30.0, 500.0, emg_v=1e-5, ecg_in_emg_v=0, mains_v=3e-4).raw.pick("emg")
callback = Stream("cancel_pli_lms", 500.0, 2).lsl_callback()
with PlayerLSL(raw, chunk_size=20, name="biosep-test"):
    inlet = StreamLSL(bufsize=4.0, name="biosep-test").connect(acquisition_delay=0.02, timeout=20)
    inlet.add_callback(callback)
    time.sleep(6)
    data, timestamps = inlet.get_data(1.0)
    inlet.disconnect()
np.savez(sys.argv[1], data=data, timestamps=timestamps, sent=raw.get_data())
