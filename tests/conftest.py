import gc
import os
from collections import defaultdict
from itertools import compress, count

# As the command line does.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)


def pytest_addoption(parser):
    parser.addoption(
        "--exhaustive", action="store_true", help="every corpus filter on every core, and many random specs"
    )


def pytest_collection_modifyitems(config, items):
    seen = defaultdict(count)

    def is_quick(item):
        if item.get_closest_marker("exhaustive"):
            return False
        sampled = item.get_closest_marker("sampled")
        return not sampled or next(seen[item.function]) % sampled.kwargs["every"] == 0

    if not config.getoption("exhaustive"):
        quick = list(map(is_quick, items))
        config.hook.pytest_deselected(
            items=[item for item, kept in zip(items, quick, strict=True) if not kept]
        )
        items[:] = compress(items, quick)
