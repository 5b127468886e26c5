"""`sbatch`, `squeue` and `scancel`, whatever a site has wrapped around them or a user has set for them."""

import os
import re
import subprocess
import tempfile
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import groupby

from homnc_core.errors import InputError

_SUBMIT_SECONDS, _ANSWER_SECONDS = 120, 15
_IDS_AT_ONCE = 1000
_SENTENCE = re.compile(r"^Submitted batch job ([0-9]+)(?: on cluster (\S+))?\s*$", re.MULTILINE)
_PARSABLE = re.compile(r"^([0-9]+)(?:;(\S+))?\s*$", re.MULTILINE)
# These would hide jobs, spare them, multiply them, or make a command wait.
_DISTURBING = ("SQUEUE_", "SCANCEL_", "SBATCH_ARRAY_INX", "SBATCH_WAIT")
# SBATCH_SOME_NAME stands for --some-name. These stand for other options too, or clash with them.
_OPTIONS = {
    "ACCOUNT": "-A",
    "CLUSTERS": "-M",
    "CONSTRAINT": "-C",
    "ERROR": "-e|-o|--output",
    "GPUS": "-G",
    "JOB_NAME": "-J",
    "OUTPUT": "-o",
    "PARTITION": "-p",
    "QOS": "-q",
    "TIMELIMIT": "-t|--time",
    **dict.fromkeys(("MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU"), "--mem|--mem-per-cpu|--mem-per-gpu"),
}
_OVER = (
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "COMPLETING", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
)


class CommandError(Exception):
    """A command failed. The text is its reason."""


@dataclass(frozen=True, order=True)
class JobId:
    """A number means a job only on its own cluster. The default cluster has no name here."""

    cluster: str
    number: int

    def __str__(self) -> str:
        return f"{self.number} on {self.cluster}" if self.cluster else str(self.number)


@dataclass(frozen=True)
class Entry:
    """A job as `squeue` shows it. `script` is the path from which it was submitted."""

    state: str
    reason: str
    script: str

    @property
    def over(self) -> bool:
        return self.state in _OVER


def submit(script: str, mark: str) -> JobId:
    """Submit a script from a file with `mark` in its name."""
    # The script holds a key, and only its owner can read this file.
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix=f"{mark}.", suffix=".sh") as file:
        file.write(script)
        file.flush()
        printed = _call(["sbatch", file.name], _SUBMIT_SECONDS, _overriding(script))
    sentences, numbers = _ids(_SENTENCE, printed), _ids(_PARSABLE, printed)
    if len(sentences) == 1:
        return sentences.pop()
    # Any other number may be a banner's, so the queue is asked.
    try:
        entries = queue({job.cluster for job in sentences | numbers} or {""})
    except CommandError:
        entries = {}
    if marked := [job for job, entry in entries.items() if f"{mark}." in entry.script]:
        return marked[0]
    if _PARSABLE.fullmatch(printed.strip()):
        return numbers.pop()
    raise InputError(
        f"sbatch did not name its job, and printed: {_one_line(printed)}. It has to print SLURM's own line, "
        "`Submitted batch job N`. Look for a job named homnc with `squeue --me`, and cancel it."
    )


def queue(clusters: Iterable[str]) -> dict[JobId, Entry]:
    """Return this user's jobs on those clusters, and the ones that ended in the last minutes."""
    options = ["--noheader", "--all", "--states=all", f"--user={os.getuid()}", "--format=%i|%T|%r|%o"]
    entries = {}
    for cluster in clusters:
        for line in _call(["squeue", *_on(cluster), *options], _ANSWER_SECONDS).splitlines():
            if fields := re.fullmatch(r"([0-9]+)\|(\w+)\|([^|]*)\|(.*)", line.strip()):
                entries[JobId(cluster, int(fields[1]))] = Entry(fields[2], fields[3], fields[4])
    return entries


def cancel(jobs: Iterable[JobId]) -> str | None:
    """Try to cancel them all, even if that fails for some, and return why it last failed."""
    failure = None
    for command in cancel_commands(jobs):
        try:
            _call(command, _ANSWER_SECONDS)
        except CommandError as error:
            failure = f"scancel: {error}"
    return failure


def cancel_commands(jobs: Iterable[JobId]) -> list[list[str]]:
    commands = []
    for cluster, group in groupby(sorted(jobs), lambda job: job.cluster):
        numbers = [str(job.number) for job in group]
        for start in range(0, len(numbers), _IDS_AT_ONCE):
            commands.append(["scancel", *_on(cluster), *numbers[start : start + _IDS_AT_ONCE]])
    return commands


def _overriding(script: str) -> list[str]:
    """Return the environment's variables that would win over a directive of the script, as SLURM has it."""
    directives = " ".join(re.findall(r"^#SBATCH(.*)", script, re.MULTILINE))
    given = set(re.findall(r"(?<!\S)(--[\w-]+|-\w)", directives))
    names = [name.removeprefix("SBATCH_") for name in os.environ if name.startswith("SBATCH_")]
    return [
        f"SBATCH_{name}"
        for name in names
        if given & {"--" + name.lower().replace("_", "-"), *_OPTIONS.get(name, "").split("|")}
    ]


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _ids(pattern: re.Pattern[str], printed: str) -> set[JobId]:
    return {JobId(cluster, int(number)) for number, cluster in pattern.findall(printed)}


def _call(command: list[str], seconds: float, unset: Collection[str] = ()) -> str:
    kept = {k: v for k, v in os.environ.items() if not k.startswith(_DISTURBING) and k not in unset}
    try:
        ended = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            env=kept,
            timeout=seconds,
            start_new_session=True,  # Ctrl-C must not end sbatch between taking a job and naming it.
        )
    except subprocess.TimeoutExpired:
        raise CommandError(f"no answer in {seconds} s") from None
    except OSError as error:
        raise CommandError(str(error)) from None
    if ended.returncode:
        raise CommandError(_one_line(ended.stderr or ended.stdout) or f"exit status {ended.returncode}")
    return ended.stdout


def _one_line(text: str) -> str:
    return " ".join(text.split())[-500:].rstrip(".")
