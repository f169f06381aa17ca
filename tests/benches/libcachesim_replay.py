"""Replays a trace with libCacheSim, for the `traces` benchmark. Prints CPU seconds and the miss ratio.

Usage: libcachesim_replay.py FILE ids|oracle-general lru|fifo|gclock FRAMES

Only the replay is timed, not the start of Python.
"""

import sys
import time

import libcachesim

path, layout, policy, frames = sys.argv[1:]
kind = {"ids": libcachesim.TraceType.PLAIN_TXT_TRACE, "oracle-general": libcachesim.TraceType.ORACLE_GENERAL_TRACE}
reader = libcachesim.TraceReader(path, kind[layout], libcachesim.ReaderInitParam(ignore_obj_size=True, obj_id_is_num_set=True))
if policy == "gclock":
    cache = libcachesim.Clock(int(frames), hashpower=18, init_freq=1)
else:
    cache = {"lru": libcachesim.LRU, "fifo": libcachesim.FIFO}[policy](int(frames), hashpower=18)

start = time.process_time()
miss_ratio, _ = cache.process_trace(reader)
print(time.process_time() - start, miss_ratio)
