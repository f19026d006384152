"""Fuzz the configuration, from the bytes of YAML to the plan. Needs `pip install atheris`.

python fuzz/config.py -max_total_time=600
"""

import sys
import tempfile
import warnings
from pathlib import Path
from random import Random

import atheris

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
with atheris.instrument_imports(include=["targetstate"]):
    import configurations


def mutate(data: bytes, size: int, seed: int) -> bytes:
    """Changed bytes seldom get past the parser, so most changes are to the tree."""
    if seed % 4 == 0:
        return atheris.Mutate(data, size)
    return configurations.mutated(data, Random(seed))[:size]


def main() -> None:
    folder = Path(tempfile.mkdtemp(prefix="fuzz-config-"))
    (corpus := folder / "corpus").mkdir()
    for index, example in enumerate(configurations.EXAMPLES):
        (corpus / str(index)).write_bytes(example)
    (folder / "keys").write_text("".join(f'"{key}"\n' for key in configurations.KEYS))
    flags = [f"-dict={folder}/keys", f"-artifact_prefix={folder}/", "-max_len=20000"]
    # atheris keeps the result of each comparison of arrays, which adds up to 200 MB a minute.
    flags += ["-rss_limit_mb=4096", "-timeout=60", "-print_final_stats=1"]
    flags += ["-entropic_scale_per_exec_time=1"]
    warnings.simplefilter("error")
    atheris.Setup(
        [sys.argv[0], *flags, *sys.argv[1:], str(corpus)],
        lambda data: configurations.plan_or_refusal(data, folder),
        custom_mutator=mutate,
    )
    atheris.Fuzz()


if __name__ == "__main__":
    main()
