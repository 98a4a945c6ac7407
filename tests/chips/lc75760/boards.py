from captures.generate.lc75760 import Cluster
from ledtrace.model.events import Block
from tests.harness import Result


def run(cluster, **settings):
    return Result("lc75760", cluster, **settings)


def started(devices=1, without=("osci",)):
    """After a reset, with POR and the fault flags cleared."""
    cluster = Cluster(devices, without)
    cluster.reset()
    cluster.clear_flags()
    cluster.wait(100e-6)
    return cluster


def mid_run(devices=1, without=("res", "osci")):
    """The capture shows no reset."""
    return Cluster(devices, without)


def written(result, register, device=1):
    return result.device(device).register(register).written


def dropped(result):
    return [block.dropped for block in result.of(Block) if block.dropped]
