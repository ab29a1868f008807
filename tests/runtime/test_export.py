"""What `lmstore runtime` writes, as its users build it."""

import re
import shutil
import subprocess

import pytest
from c_programs import build, compiled
from raw_prose import SMALL
from samples import ROOT, program

import lmstore

THREADS = """
#include <thread>
#include <vector>
#include "lmstore.h"
static float total(const lms_model *model) {
    float sum = 0;
    lms_state state;
    lms_start(model, &state);
    for (uint32_t i = 0; i < 3000; i++) {
        lms_ranked best[2];
        size_t found;
        char word[99];
        lms_top(model, &state, word, lms_word(model, 3 + i % 30, word, 99) / 2, best, 2, &found);
        sum += lms_advance(model, &state, best[0].word, &state);
    }
    return sum;
}
int main(int, char **argv) {
    lms_model *model;
    if (lms_open(argv[1], &model) != LMS_OK || lms_prepare(model) != LMS_OK) return 2;
    std::vector<float> sums(3);
    std::vector<std::thread> threads;
    for (float &sum : sums) threads.emplace_back([&sum, model] { sum = total(model); });
    for (std::thread &thread : threads) thread.join();
    return sums != std::vector<float>(3, total(model));
}
"""


def test_two_files_that_document_and_export_the_same_calls(runtime):
    assert sorted(path.name for path in runtime.iterdir()) == ["lmstore.c", "lmstore.h"]
    header = (runtime / "lmstore.h").read_text()
    documented = set(re.findall(r"\*/\n\w[\w ]*[ *](lms_\w+)\(", header))
    symbols = subprocess.check_output([program("nm"), compiled(runtime, "gcc")], text=True)
    assert set(re.findall(r" [TDBCR] (\w+)", symbols)) == documented
    assert not re.findall(r" [bB] |U (exit|abort|\w*printf|puts)", symbols)


def test_the_header_has_the_packages_version(runtime):
    header = (runtime / "lmstore.h").read_text()
    parts = re.findall(r"#define LMS_VERSION_(?:MAJOR|MINOR|PATCH) (\d+)", header)
    assert ".".join(parts) == lmstore.__version__
    assert f'#define LMS_VERSION "{lmstore.__version__}"' in header


def test_line_marks_lead_back_to_the_real_files(runtime):
    real, checked = iter(()), 0
    joined = (runtime / "lmstore.c").read_text().split("#define LMS_ONE_FILE\n")[1]
    for line in joined.splitlines():
        if mark := re.fullmatch(r'#line (\d+) "(.+)"', line):
            real = iter((ROOT / mark[2]).read_text().splitlines()[int(mark[1]) - 1 :])
            continue
        original, checked = next(real), checked + 1
        assert line == original or (not line and original.startswith('#include "'))
    assert checked > 5000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("compiler", "listing"),
    [("gcc", "nm -D --defined-only"), ("x86_64-w64-mingw32-gcc", "x86_64-w64-mingw32-objdump -p")],
)
def test_a_shared_library_exports_the_public_calls(runtime, tmp_path, compiler, listing):
    flags = "-DLMS_DLL", "-fvisibility=hidden", "-fPIC", "-shared", "-o", tmp_path / "lib.dll"
    subprocess.run([program(compiler), runtime / "lmstore.c", *flags, "-lm"], check=True)
    listed = subprocess.check_output([*listing.split(), tmp_path / "lib.dll"], text=True)
    marked = re.findall(r"^LMS_API [\w *]+?(lms_\w+)\(", (runtime / "lmstore.h").read_text(), re.M)
    assert set(re.findall(r"[T\]] (lms_\w+)", listed)) == set(marked) > {"lms_encode"}


def test_without_files_it_needs_only_memory_strings_and_arithmetic(runtime, tmp_path):
    command = [program("gcc"), "-c", "-Os", "-DLMS_NO_FILES", "-fno-stack-protector"]
    subprocess.run([*command, runtime / "lmstore.c"], cwd=tmp_path, check=True)
    needed = subprocess.check_output([program("nm"), "-uj", "lmstore.o"], cwd=tmp_path, text=True)
    from_libc = {name for name in needed.split() if not name.startswith("_")}
    strings = {"memcpy", "memset", "memcmp", "memmove", "memchr", "strchr", "strlen"}
    arithmetic = {name + end for name in ("exp", "log", "fmin", "fmax") for end in ("", "f")}
    arithmetic |= {"exp2", "log2", "log2f", "log10", "log1p", "floor"}
    assert from_libc <= {"malloc", "free", "qsort", "bsearch"} | strings | arithmetic


def test_files_that_disagree_about_a_states_size_do_not_link(runtime, tmp_path):
    def links(*flags):
        command = [program("gcc"), *flags, f"-I{runtime}", ROOT / "examples/complete.c"]
        done = subprocess.run([*command, "lmstore.o", "-lm"], cwd=tmp_path, capture_output=True)
        return done.returncode == 0

    command = [program("gcc"), "-c", "-DLMS_MAX_ORDER=5", runtime / "lmstore.c"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert links("-DLMS_MAX_ORDER=5")
    assert not links("-DLMS_MAX_ORDER=3") and not links()


def test_threads_share_a_model_from_cpp(runtime, small_path, tmp_path):
    (tmp_path / "threads.cpp").write_text(THREADS)
    flags = ["-O1", "-Wall", "-Wextra", "-Werror", f"-I{runtime}"]
    command = [program("g++"), *flags, "-pthread", "threads.cpp", compiled(runtime, "gcc")]
    subprocess.run(command, cwd=tmp_path, check=True)
    subprocess.run([tmp_path / "a.out", small_path], check=True)


def test_the_example_by_the_manuals_own_line(runtime, real, trained, tmp_path):
    program("cc")
    model = trained(real / "dev.txt", lowercase=True)
    shutil.copytree(runtime, tmp_path / "runtime")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    line = re.search(r"^cc .*complete.*$", (ROOT / "docs/c.md").read_text(), re.MULTILINE)[0]
    subprocess.run(line.split(), cwd=tmp_path, check=True)
    printed = subprocess.check_output(
        [tmp_path / "complete", model.path], input="Of THE  U\n", text=True
    )
    predictor = model.predictor()
    expected = [f"{word}\t{predictor.feed(word):.4f}" for word in ("Of", "THE")]
    expected += [f"U... {word}\t{logprob:.4f}" for word, logprob in predictor.top(3, "u")]
    assert printed.splitlines() == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [{"lowercase": True}, {"prose": True}, {"labels": SMALL, "language": "en"}, {"tokens": "char"}],
    ids=str,
)
def test_every_allocation_may_fail(runtime, trained, real, tmp_path, rules):
    source = ROOT / "tests/runtime/out_of_memory.c"
    # The decoder's tables are built again for each allocation, so the vocabulary is small.
    lines = [*(real / "dev.txt").read_text("utf-8").splitlines()[:60], "我们 # 北京"]
    model = trained(lines, layout="compact", **rules)
    assert int(build(source, runtime, tmp_path, "sanitized").run(model.path)) >= 500


@pytest.mark.slow
def test_every_allocation_may_fail_for_a_recipe(runtime, tmp_path):
    program = build(ROOT / "tests/runtime/out_of_memory.c", runtime, tmp_path, "sanitized")
    assert int(program.run(ROOT / "formats/golden/v1-recipe.lms", "briefly")) >= 300
