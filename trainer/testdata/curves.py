"""Prints the curves that TensorBoard's own readers find in a folder, as JSON, once for each line of input.

One reader stays open from line to line, as a TensorBoard that is watching does. The other is new each time, and is told
to drop nothing, so that it shows every point in the files.
"""
import json
import sys

from tensorboard.backend.event_processing import event_accumulator, plugin_event_accumulator
from tensorboard.util import tensor_util

watching = plugin_event_accumulator.EventAccumulator(sys.argv[1], size_guidance={"tensors": 0})
for _ in sys.stdin:
    watching.Reload()
    fresh = event_accumulator.EventAccumulator(sys.argv[1], {"scalars": 0}, purge_orphaned_data=False).Reload()
    print(json.dumps({
        "watching": {tag: [[e.step, tensor_util.make_ndarray(e.tensor_proto).item()] for e in watching.Tensors(tag)]
                     for tag in watching.Tags()["tensors"]},
        "fresh": {tag: [[e.step, e.value] for e in fresh.Scalars(tag)] for tag in fresh.Tags()["scalars"]},
    }), flush=True)
