"""Flags, inputs, damage and signals drawn at random, since most faults lie where two features meet.

After each run every original byte can still be had, exit status 0 means that the output is right,
and a failure has named whatever else it left behind.
"""

import random
import re
import resource
import signal
from pathlib import Path

import pytest
from support.product import TINY, babble, files_here, numbered_lines, wait_until, written

FORMATS = ["1", "2", "3"]


def maybe(rng, chance, *words):
    return list(words) if rng.random() < chance else []


def snapshot():
    return {name: Path(name).read_bytes() for name in files_here()}


def attempt(program, *words, data=b"", **options):
    with program.start(*words, **options) as process:
        out, err = process.communicate(data, timeout=600)
    return process.returncode, out, err.decode()


def interrupted(program, number, *words, data):
    """Sends a signal while the program waits for more of its standard input."""
    with program.start(*words) as process:
        process.stdin.write(data)
        process.stdin.flush()
        waiting = Path(f"/proc/{process.pid}/wchan")
        wait_until(lambda: process.poll() is not None or "poll" in waiting.read_text())
        process.send_signal(number)
        process.wait(600)
        return process.returncode, process.stdout.read(), process.stderr.read().decode()


def text_for(rng, name, modelled):
    if modelled:
        return babble(rng.randrange(20, 200), rng.random()) + b"\n"
    lines = numbered_lines(name.encode(), 0, rng.choice([1, 30, 300]))
    return lines[: -1 if rng.random() < 0.2 else None]


@pytest.mark.parametrize("seed", range(150))
def test_compressing(tiny, seed):
    rng = random.Random(seed)
    modelled = seed % 5 == 0
    form = rng.choice([[], [], [], ["--message"], ["--message", "--lines"]])
    quick = "cm" if seed % 2 and not form else "none"
    form += ["--model", TINY if modelled else quick, *maybe(rng, 0.25, "--base64")]
    names = rng.sample(["a", "b", "c", "-"], rng.choice([1, 1, 2, 3]))
    originals = {name: text_for(rng, name, modelled) for name in names}
    for name in set(names) - {"-"}:
        written(name, originals[name])
    output = maybe(rng, 0.4, "out")
    for name in [*output, "a.drz"]:
        if rng.random() < 0.25:
            written(name, b"old")
    flags = [*maybe(rng, 0.5, "--rm"), *maybe(rng, 0.6, "-f"), *(["-o", *output] if output else [])]
    if "--message" not in form:
        flags += rng.choice([[], ["--resume"], ["--flush", "0"], ["--flush", "1000"]])
        version = rng.choice(["3"] if "cm" in form else FORMATS)
        flags += rng.choice([[], ["--group", "300"], ["--format", version]])
    words = [*form, *flags, *names, *maybe(rng, 0.15, "missing")]

    before, piped, trouble = snapshot(), originals.get("-", b""), rng.random()
    if trouble < 0.3 and "-" in names:
        number = rng.choice([signal.SIGINT, signal.SIGTERM])
        status, out, said = interrupted(tiny, number, *words, data=piped)
    elif trouble > 0.8:
        room = rng.randrange(20, 400)
        full_disk = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))  # noqa: E731
        status, out, said = attempt(tiny, *words, data=piped, preexec_fn=full_disk)
    else:
        status, out, said = attempt(tiny, *words, data=piped)
    after = snapshot()

    def decoded(archive):
        status, data, _ = attempt(tiny, "-d", *form, data=archive)
        return data if status == 0 else None

    def joined(inputs):
        texts = [originals[name] for name in inputs]
        return b"".join(x.removesuffix(b"\n") + b"\n" if "--lines" in form else x for x in texts)

    holds = {"out": names} if output else {f"{name}.drz": [name] for name in names}
    changed = [name for name in after if after[name] != before.get(name)]
    assert status in (0, 1, 2, -signal.SIGINT, -signal.SIGTERM)
    for name in set(names) - {"-"}:
        archive = after.get("out" if output else f"{name}.drz", b"")
        assert originals[name] == (after[name] if name in after else decoded(archive))
        assert name in after or "--rm" in flags
    assert "-f" in flags or not set(changed) & set(before)
    if status == 0:
        for name, inputs in holds.items():
            assert decoded(out if name == "-.drz" else after[name]) == joined(inputs)
    for name in changed:
        # A signal ends a flushed archive after its standard input.
        ended_early = status < 0 and output and "--flush" in flags
        wanted = names[: names.index("-") + 1] if ended_early else holds.get(name)
        assert name in said or (wanted and decoded(after[name]) == joined(wanted))
        assert f"{name}: not written" not in said
    if status < 0 and "--flush" in flags and not output:
        assert decoded(out) == piped


def damage(rng, archive, longest):
    """No stretch is as long as a frame, whose loss as a whole nothing could show."""
    at, length = rng.randrange(len(archive) - 1), rng.randrange(1, longest)
    put = rng.choice([b"", bytes(length), rng.randbytes(length), rng.randbytes(2 * length)])
    flipped = archive[:at] + bytes([archive[at] ^ 1 << rng.randrange(8)]) + archive[at + 1 :]
    return rng.choice([flipped, archive[:at] + put + archive[at + length :], archive[:-3]])


@pytest.mark.parametrize("seed", range(200))
def test_decompressing(tiny, seed):
    rng = random.Random(seed)
    modelled = seed % 5 == 0
    start = babble(160) if modelled else numbered_lines(b"same", 0, 10)
    quick = "cm" if seed % 3 == 0 else "none"
    form = ["--model", TINY if modelled else quick, *maybe(rng, 0.2, "--base64")]
    archives, originals = {}, {}
    for name in rng.sample(["a", "b"], rng.choice([1, 1, 2])):
        texts = [start + text_for(rng, name + str(i), modelled) for i in range(rng.randint(1, 3))]
        versions = [rng.choice(["3"] if "cm" in form else [*FORMATS, "2", "3"]) for _ in texts]
        parts = [
            tiny(
                *form, "--format", version, *([] if version == "1" else ["--group", "160"]), data=x
            )
            for version, x in zip(versions, texts, strict=True)
        ]
        archives[name], originals[name] = b"".join(parts), b"".join(texts)
        if rng.random() < 0.7:
            archives[name] = damage(rng, archives[name], min(map(len, parts)) - 4)
        written(f"{name}.drz", archives[name])
    first, length = rng.randrange(min(map(len, originals.values()))), rng.randrange(1, 300)
    part = maybe(rng, 0.4, "--range", f"{first}:{length}")
    recover = maybe(rng, 0.4, "--recover")
    others = maybe(rng, 0 if part else 0.5, "--rm") + maybe(rng, 0.5, "-f")
    others += maybe(rng, 0 if part or recover else 0.3, "--resume")
    output = maybe(rng, 0.3, "out")
    sources = [f"{name}.drz" for name in archives]

    words = ["-d", "--no-pass-through", *form, *part, *recover, *others]
    status, out, said = attempt(tiny, *words, *(["-o", *output] if output else []), *sources)
    after = snapshot()

    assert status in (0, 1, 2)
    wanted = {name: x[first : first + length] if part else x for name, x in originals.items()}
    joined = {"out" if output else "-": b"".join(wanted.values())}
    outputs = joined if output or part else wanted
    got = after | {"-": out}
    for name in archives:
        if f"{name}.drz" in after:
            assert after[f"{name}.drz"] == archives[name]
        else:
            assert "--rm" in others and not recover
            assert after["out" if output else name] == originals[name]
    if status == 0:
        assert {name: got[name] for name in outputs} == outputs
    for name in set(after) - set(sources):
        accounted_for = "recovered" in said or "other data follows" in said
        assert after[name] == outputs.get(name) or name in said or accounted_for
    if len(archives) == 1 and status == 1:
        ((name, expected),) = outputs.items()
        if not recover:
            assert expected.startswith(got.get(name, b""))
        elif not part and "recovered" in said and "unknown" not in said:
            for low, high in reversed(re.findall(r"bytes (\d+) to (\d+)", said)):
                expected = expected[: int(low)] + expected[int(high) + 1 :]
            assert got.get(name, b"") == expected
