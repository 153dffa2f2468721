"""gmpsim's command line, under an imitation of what Windows lacks and forbids."""

import contextlib
import errno
import os
import re
import signal
import sys
import warnings

# These come before anything is hidden: on Windows, they load other parts.
import filelock
import platformdirs  # noqa: F401
import psutil

POSIX_MODULES = ["fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty"]
POSIX_CALLS = [
    "fork",
    "getuid",
    "geteuid",
    "getgid",
    "getpgid",
    "killpg",
    "mkfifo",
    "nice",
    "sched_getaffinity",
    "setsid",
    "sysconf",
    "getloadavg",
]
POSIX_SIGNALS = [
    "SIGALRM",
    "SIGCHLD",
    "SIGHUP",
    "SIGKILL",
    "SIGPIPE",
    "SIGQUIT",
    "SIGUSR1",
    "SIGUSR2",
]


class WindowsLock(filelock.FileLock):
    """There, filelock removes the file once it has closed it."""

    def _release(self):
        super()._release()
        with contextlib.suppress(OSError):
            os.remove(self.lock_file)


def is_open(path):
    """In this process or the test's."""
    processes = (psutil.Process(), psutil.Process().parent())
    return any(file.path == os.path.realpath(path) for p in processes for file in p.open_files())


def enforce_file_rules(event, arguments):
    """An open file is neither renamed, replaced nor removed, and some signs are in no name."""
    paths = {"os.rename": arguments[:2], "os.remove": arguments[:1]}.get(event, ())
    if any(map(is_open, paths)):
        raise PermissionError(errno.EACCES, "The file is being used by another process")
    if event == "open" and re.search(r'[<>:"|?*]', name := str(arguments[0])):
        raise OSError(errno.EINVAL, "Invalid argument", name)


if __name__ == "__main__":
    signal.SIGBREAK, filelock.FileLock = signal.SIGUSR1, WindowsLock
    sys.modules.update(dict.fromkeys(POSIX_MODULES))
    for module, names in ((os, POSIX_CALLS), (signal, POSIX_SIGNALS)):
        for name in names:
            vars(module).pop(name, None)
    warnings.filterwarnings("ignore", category=EncodingWarning)
    warnings.filterwarnings("error", category=EncodingWarning, module="gmpsim")
    sys.addaudithook(enforce_file_rules)

    from gmpsim.cli import main

    main()
