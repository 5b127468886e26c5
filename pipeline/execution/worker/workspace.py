"""What a worker keeps for one sweep between its tasks: children, input files and the user's code."""

import os
import pickle
import shutil
import tempfile
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pipeline.execution.messages import Session
from pipeline.execution.worker.supervisor import Supervisor
from pipeline.store import inputs

# A driver that was killed never says goodbye.
_IDLE_SECONDS = 10

_lock = threading.RLock()
_open: dict[tuple[str, str], "Workspace"] = {}


class Workspace:
    def __init__(self, session: Session, parent: str) -> None:
        self.session = session
        self.shares_folder = os.path.isfile(session.marker)
        self.stopping = False
        self.batches: set[str] = set()
        self.recalls: dict[str, int] = {}
        self._scratch = Path(tempfile.mkdtemp(prefix="homnc-", dir=parent))
        self._modules = self._scratch / "modules"
        self._modules.mkdir()
        self._received: dict[str, str] = {}
        self._verified: dict[str, tuple[str, object]] = {}
        self._idle: list[Supervisor] = []
        self._timer = threading.Timer(_IDLE_SECONDS, self._close_if_idle)

    def receive(self, uploads: Mapping[str, bytes]) -> None:
        """Keep what the driver sent: the user's code, or an input's name and files."""
        for digest, upload in uploads.items():
            with _lock:
                if digest not in self._received:
                    self._received[digest] = str(self._unpack(digest, upload))

    def has_user_code(self) -> bool:
        return self.session.user_digest in self._received

    def locate(self, path: str, digest: str) -> str | None:
        """Return where the input lies on this machine: at the driver's path only if the bytes agree."""
        if digest in self._received:
            return self._received[digest]
        state = digest, _stamps(Path(path))
        if self._verified.get(path) != state:
            if not inputs.holds(Path(path), digest):
                return None
            self._verified[path] = state
        return path

    def _unpack(self, digest: str, upload: bytes) -> Path:
        if digest == self.session.user_digest:
            pickle.loads(upload).unpack(self._modules)
            return self._modules
        name, members = pickle.loads(upload)
        root = self._scratch / digest / name
        for place, content in members.items():
            (root / place).parent.mkdir(parents=True, exist_ok=True)
            (root / place).write_bytes(content)
        return root

    def _take(self, batch: str) -> Supervisor:
        self.batches.add(batch)
        self._timer.cancel()
        return self._idle.pop() if self._idle else Supervisor(self._modules, self.session.working_folder)

    def _give_back(self, batch: str, supervisor: Supervisor) -> None:
        self.batches.discard(batch)
        self.recalls.pop(batch, None)
        self._idle.append(supervisor)
        if self.stopping:
            self._close_if_idle()
        elif not self.batches:
            self._timer = threading.Timer(_IDLE_SECONDS, self._close_if_idle)
            self._timer.daemon = True
            self._timer.start()

    def _close_if_idle(self) -> None:
        with _lock:
            if self.batches:
                return
            for key in [key for key, workspace in _open.items() if workspace is self]:
                del _open[key]
            self._timer.cancel()
            while self._idle:
                self._idle.pop().close()
            shutil.rmtree(self._scratch, ignore_errors=True)


@contextmanager
def enter(session: Session, worker_folder: str, batch: str) -> Iterator[tuple[Workspace, Supervisor]]:
    """Lend a child of the session's workspace to one task."""
    key = session.name, worker_folder
    with _lock:
        workspace = _open[key] = _open.get(key) or Workspace(session, worker_folder)
        supervisor = workspace._take(batch)
    try:
        yield workspace, supervisor
    finally:
        with _lock:
            workspace._give_back(batch, supervisor)


def leave(session_name: str) -> None:
    """Have the session's tasks return what they have finished, and end its children."""
    with _lock:
        for (name, _), workspace in list(_open.items()):
            if name == session_name:
                workspace.stopping = True
                workspace._close_if_idle()


def recall(session_name: str, batches: Collection[str], keep: int) -> None:
    """Have those batches hand back half of the runs that they have not begun, and keep at most `keep`."""
    with _lock:
        for (name, _), workspace in _open.items():
            if name == session_name:
                workspace.recalls.update(dict.fromkeys(workspace.batches.intersection(batches), keep))


def _stamps(path: Path) -> object:
    try:
        return [((found := file.stat()).st_mtime_ns, found.st_size) for file in inputs.members(path).values()]
    except OSError:
        return None
