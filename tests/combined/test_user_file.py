"""A user's file under kills, full disks, other processes and damage."""

import os
import random
import shutil
import subprocess
import sys
import time

import lmdb
import msgpack
import pytest
from damage import damaged
from samples import ROOT, program, random_text, run, write_lines

import lmstore
from lmstore.combined.personal.file import UserFile

GOLDEN = ROOT / "formats/golden"
# It prints each word once the call that learnt it has returned. Every few calls are large.
WRITER = """
import itertools, sys, lmstore
mine = lmstore.personal(sys.argv[1], sys.argv[2])
for number in range(int(sys.argv[4])):
    word = f"{sys.argv[3]}{number}"
    mine.learn([f"a {word}"] + [f"b {i} a {word}x" for i in range(number % 7 // 6 * 900)])
    print(word, flush=True)
"""


def writer(base, path, name, calls=10**6, prelude=""):
    command = [sys.executable, "-P", "-c", prelude + WRITER, base, path, name, str(calls)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_a_kill_loses_no_earlier_call(small_path, tmp_path):
    rng, path, learnt = random.Random(0), tmp_path / "me.lmp", []
    for number in range(10):
        process = writer(small_path, path, f"run{number}-")
        learnt.append(process.stdout.readline().strip())
        time.sleep(rng.random() * 0.08)
        process.kill()
        learnt += process.communicate()[0].split("\n")[:-1]
        vocab = lmstore.personal(small_path, path).vocab
        assert all(word in vocab for word in learnt)


def test_a_full_disk_loses_no_earlier_call(small_path, tmp_path):
    """A limit on a file's size fails a write just as a full disk does."""
    prelude = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (150_000,) * 2)\n"
    printed, error = writer(small_path, tmp_path / "me.lmp", "w", prelude=prelude).communicate()
    assert "FileError: cannot write" in error and len(printed.split()) > 5
    mine = lmstore.personal(small_path, tmp_path / "me.lmp")
    assert [word for word in mine.vocab if word[0] == "w" and word[-1] != "x"] == printed.split()
    assert os.listdir(tmp_path) == ["me.lmp"]
    mine.learn("and goes on")


def test_a_call_that_fails_changes_nothing(small_path, tmp_path):
    mine = lmstore.personal(small_path, tmp_path / "me.lmp")
    mine.learn("a kept b")
    before = mine.score("a kept lost")
    with pytest.raises(lmstore.InputError, match="must be a string"):
        mine.learn([*["a lost b and more words to fill a block"] * 60_000, 5])
    assert "lost" not in mine.vocab and mine.score("a kept lost") == before


def test_readers_and_two_writers_at_once(small_path, tmp_path):
    path = tmp_path / "me.lmp"
    reader = lmstore.personal(small_path, path)
    writers = [writer(small_path, path, name, 60) for name in "vw"]
    while any(process.poll() is None for process in writers):
        tokens = reader.learnt_tokens
        reader.refresh()
        assert (
            lmstore.personal(small_path, path, read_only=True).learnt_tokens
            >= reader.learnt_tokens
            >= tokens
        )
    reader.refresh()
    learnt = [word for process in writers for word in process.communicate()[0].split()]
    assert len(learnt) == 120 and all(word in reader.vocab for word in learnt)


@pytest.fixture
def used(small_path, tmp_path):
    """A file with a snapshot, a log of several pages, and free pages."""
    with lmstore.personal(small_path, tmp_path / "me.lmp") as mine:
        mine.learn(random_text(1, 2500, words=200))
        for line in [*random_text(2, 40), "\n".join(random_text(3, 150))]:
            mine.learn(line)
    return tmp_path / "me.lmp"


def test_it_is_a_private_lmdb_environment(used):
    assert b"Entries: 44" in subprocess.check_output(
        [program("mdb_stat"), "-n", shutil.copy(used, used.with_suffix(".copy"))]
    )
    with (
        lmdb.open(str(used), subdir=False, readonly=True, lock=False) as env,
        env.begin() as values,
    ):
        assert msgpack.unpackb(values.get(b"head")[:-4])["version"] == 1
    assert used.stat().st_mode & 0o077 == 0


def test_damage_is_refused_or_harmless(small_path, used):
    rng, whole, base = random.Random(0), used.read_bytes(), lmstore.open(small_path)
    expected, refused = lmstore.personal(base, used).score_many(random_text(2, 40)), 0
    rounds = int(os.environ.get("LMSTORE_DAMAGE_ROUNDS", "300"))
    for number in range(rounds):
        data = damaged(rng, whole)
        if number % 2:
            # The starts of pages hold the structure.
            data, at = bytearray(whole), rng.randrange(len(whole) >> 12) << 12
            data[at + rng.randrange(160)] ^= 1 << rng.randrange(8)
        path = used.with_suffix(f".{number}")
        path.write_bytes(data or b"\0")
        try:
            mine = lmstore.personal(base, path)
        except lmstore.ModelFileError as error:
            assert "damaged" in str(error) and path.read_bytes() == (data or b"\0")
            refused += 1
            continue
        assert mine.score_many(random_text(2, 40)) == expected
        mine.learn("a b new")
        assert "new" in lmstore.personal(base, path).vocab
    assert rounds // 4 < refused < rounds


def test_damage_behind_good_checksums(small_path, used):
    rng, file, base = random.Random(0), UserFile(used), lmstore.open(small_path)
    contents, refused = file.read(), 0
    snapshot = {key: bytes(value) for key, value in contents.snapshot.items()}
    for _ in range(100):
        key, log = rng.choice([*snapshot, None]), [bytes(contents.log[0])]
        changed = snapshot | ({key: bytes(damaged(rng, snapshot[key]))} if key else {})
        file.replace(changed, log if key else [bytes(damaged(rng, log[0]))])
        try:
            mine = lmstore.personal(base, used)
        except lmstore.ModelFileError:
            refused += 1
            continue
        mine.learn(random_text(2, 9)), mine.predictor().top(5), mine.forget("a")
    assert 30 < refused < 100


def test_other_files_are_left_alone(small_path, used, tmp_path):
    (tmp_path / "notes.txt").write_text("some notes\n" * 99)
    for path in (tmp_path / "notes.txt", shutil.copy(small_path, tmp_path)):
        with pytest.raises(lmstore.ModelFileError, match="not a user's file"):
            lmstore.personal(small_path, path)
    file = UserFile(used)
    snapshot = {key: bytes(value) for key, value in file.read().snapshot.items()}
    head = msgpack.unpackb(snapshot[b"head"]) | {"version": 2}
    file.replace(snapshot | {b"head": msgpack.packb(head)}, [])
    with pytest.raises(lmstore.ModelFileError, match=r"version 2.*upgrade"):
        lmstore.personal(small_path, used)


def test_the_environment_does_not_choose_the_format(tmp_path):
    path, text = tmp_path / "me.lmp", write_lines(tmp_path / "t.txt", ["some kept secret"])
    for work in ([text], ["--forget", "secret"], ["--max-ngrams", "500"]):
        done = run("learn", path, *work, env=os.environ | {"LMDB_DEFAULT_LIB_VERSION": "1"})
        # LMDB's magic number, and version 1 of its format.
        assert (done.returncode, path.read_bytes()[16:24].hex()) == (0, "dec0efbe01000000")
    assert b"kept" in path.read_bytes()


@pytest.mark.parametrize("fault", ["another format", "a lost write"])
def test_a_new_file_that_does_not_read_back_replaces_nothing(small_path, used, monkeypatch, fault):
    mine, before, put = lmstore.personal(small_path, used), used.read_bytes(), UserFile._put

    def put_and_cut(file, path, values):
        put(file, path, values)
        os.truncate(path, os.path.getsize(path) // 2)

    if fault == "a lost write":
        monkeypatch.setattr(UserFile, "_put", put_and_cut)
    else:
        monkeypatch.setattr("lmstore.combined.personal.file._LMDB_VERSION", 1)
    with pytest.raises(lmstore.FileError, match="does not read back"):
        mine.forget("a")
    assert used.read_bytes() == before and os.listdir(used.parent) == ["me.lmp"]


def test_a_file_in_the_format_of_lmdb_1_opens_and_is_converted(small_path, used):
    newer = used.with_name("newer.lmp")
    with (
        lmdb.open(str(used), subdir=False, readonly=True, lock=False) as source,
        lmdb.open(str(newer), subdir=False, lock=False, lib_version=1) as target,
        source.begin() as reading,
        target.begin(write=True) as writing,
    ):
        writing.cursor().putmulti(reading.cursor())
    used.with_name("cut.lmp").write_bytes(newer.read_bytes()[:20_000])
    with pytest.raises(lmstore.ModelFileError, match="damaged"):
        lmstore.personal(small_path, used.with_name("cut.lmp"))
    old, new = (lmstore.personal(small_path, path) for path in (used, newer))
    assert new.score_many(random_text(2, 40)) == old.score_many(random_text(2, 40))
    new.learn("a b more")
    assert newer.read_bytes()[16:24].hex() == "dec0efbe01000000" and "more" in new.vocab


@pytest.mark.parametrize("name", ["new/", "new/.", "new/me.lmp", ".", ""])
def test_a_folder_is_no_name_for_the_file(small_path, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(lmstore.FileError, match=r"cannot write|name is empty"):
        lmstore.personal(small_path, name)
    assert not os.listdir()
