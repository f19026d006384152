"""Fuzz reading and aligning. docs/guides/extending.md says how to run it."""

import sys
import tempfile
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
with atheris.instrument_imports(include=["targetstate"]):
    import garbling

    from targetstate.tracks import alignment  # noqa: F401 (the package loads it late)

with tempfile.TemporaryDirectory() as folder:
    corpus, words = Path(sys.argv[1]), Path(folder, "words")
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(garbling.seeds()):
        (corpus / f"seed{number}").write_bytes(seed)
    escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in garbling.WORDS)
    words.write_text("".join(f'"{word}"\n' for word in escaped))
    atheris.Setup(
        [*sys.argv, f"-dict={words}"], lambda data: garbling.check(data, Path(folder, "tracks"))
    )
    atheris.Fuzz()
