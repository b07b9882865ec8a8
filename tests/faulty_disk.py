"""A publishing run that is killed, or finds the disk full, at its n-th change to the disk."""

import errno
import itertools
import os
import signal
import sys

from toy_stores import publish, toy

from dpdd.io.stores.publisher import Publisher

GROWTH = {"open", "os.mkdir", "os.symlink"}
CHANGES = GROWTH | {"os.rename", "os.remove", "os.rmdir"}


def faulty_run(out, months, fault, moment):
    changes = itertools.count()

    def before(event, arguments):
        path = str(arguments[0]) if event in CHANGES else ""
        if not path or (event == "open" and not arguments[2] & os.O_CREAT):
            return
        # The many files within a draft are alike, so a few stand for all.
        if "/store/" in path and "sst_mean/" not in path and "zmetadata" not in path:
            return
        if event == "os.mkdir" and os.path.isdir(path):  # noqa: PTH112
            return
        if fault == "kill" and next(changes) == moment:
            os.kill(os.getpid(), signal.SIGKILL)
        if fault == "full disk" and event in GROWTH and next(changes) >= moment:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    sys.addaudithook(before)
    try:
        publish(Publisher(out, out), *map(toy, months))
    except OSError as error:
        sys.exit(error.errno)
