"""Each recipe is followed as written. It prints and draws what the page shows, and finds what was planted."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from conftest import ROOT, SAMPLES, csv_rows, svg_texts

from benchmarks import samples
from tmotif_cli import compare_motifs, enumerate_motifs

SECTIONS = dict(part.split("\n", 1) for part in (ROOT / "docs/recipes.md").read_text().split("\n## ")[1:])
RUNNERS = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}


def blocks(title):
    return re.findall(r"^```(\w*)\n(.*?)^```", SECTIONS[title], re.DOTALL | re.MULTILINE)


def run(language, code, directory):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    return subprocess.run([*RUNNERS[language], code], cwd=directory, env=environment, capture_output=True, text=True)


def texts(path):
    return [re.sub(r"\d{4}-\d\d-\d\d", "DAY", text) for text in svg_texts(path)]


def follow(title, directory):
    """A block of text is the output of the block before it, and one of TOML is the file that the commands name."""
    for name in ("sample_data", "benchmarks"):
        (directory / name).symlink_to(ROOT / name)
    printed = ""
    for language, code in blocks(title):
        if language == "toml":
            (directory / re.search(r"--config (\S+)", SECTIONS[title])[1]).write_text(code)
        elif language == "text":
            assert printed == code
        elif language:
            done = run(language, code, directory)
            assert done.returncode == 0, done.stderr
            assert not re.search("Error|warning", done.stderr)
            printed = done.stdout
    for picture in re.findall(r"recipes/(\S+\.svg)", SECTIONS[title]):
        assert texts(ROOT / "docs/recipes" / picture) == texts(directory / picture) != []
    return printed


def in_prose(title, *figures):
    prose = re.sub(r"(?ms)^```.*?^```", "", SECTIONS[title])
    return set(map(str, figures)) <= set(re.findall(r"\d+(?:[.,]\d+)?", prose))


def test_the_nightly_job(tmp_path):
    if (left := samples.DAY - time.time() % samples.DAY) < 180:  # Yesterday must stay the same day throughout.
        time.sleep(left)
    first, second, *_ = (line.split(",") for line in follow("A nightly job", tmp_path).splitlines())
    assert int(first[0]) == samples.SCAMMER
    assert int(first[3]) > 20 * int(second[3])
    last_night = max((tmp_path / "calls").iterdir())
    oddest = max(csv_rows(tmp_path / "changes.csv"), key=lambda row: float(row["z"] or 0))
    assert oddest["period"] == last_night.stem

    last_night.unlink()
    before = (tmp_path / "who.csv").read_bytes()
    (job,) = (code for _, code in blocks("A nightly job") if "--min-events" in code)
    failed = run("sh", job, tmp_path)
    assert (failed.returncode, "--min-events 2000" in failed.stderr) == (1, True)
    assert (tmp_path / "who.csv").read_bytes() == before


def test_the_nightly_job_sees_a_number_that_rings_many_at_once(tmp_path):
    samples.write_nights(tmp_path / "calls", time.time())
    last_night = max((tmp_path / "calls").iterdir())
    with open(last_night, "a") as file:
        file.writelines(f"{last_night.stem} 23:30:00,358900000777,{358900001000 + at},5\n" for at in range(200))
    (settings,) = (code for language, code in blocks("A nightly job") if language == "toml")
    (tmp_path / "night.toml").write_text(settings)
    done = run("sh", "tmotif enumerate calls/ --config night.toml --per-node who.csv --top 1", tmp_path)
    assert (done.returncode, done.stderr.count("warning")) == (0, 0)
    assert "358900000777,AB-AC-AD,A,198," in (tmp_path / "who.csv").read_text()


def test_a_pattern_and_its_rows(tmp_path):
    follow(title := "A pattern and its rows", tmp_path)
    *planted, chance = csv_rows(tmp_path / "rings.csv")
    assert [ring["node_A"] for ring in planted] == [samples.LAUNDERER] * samples.RINGS
    lines = (SAMPLES / "payments.csv").read_text().splitlines()
    for ring in (*planted, chance):
        assert lines[int(ring["@row_4"]) - 1].endswith(f",{ring['node_D']},{ring['node_A']},{ring['amount_4']}")

    def count(**options):
        return enumerate_motifs(SAMPLES / "payments.csv", "1d", motif="AB-BC-CD-DA", **options)["count"][0].as_py()

    assert count(scope="window", where="amount>5000") == samples.RINGS
    assert in_prose(title, count(), samples.RINGS, samples.RINGS + 1, f"{len(lines) - 1:,}")


def test_features_for_a_classifier(tmp_path):
    found = re.findall(r"(\w+): sends (\d+), passes on (\d+)%", follow("Features for a classifier", tmp_path))
    sent, passed_on = ({row[0]: int(row[column]) for row in found} for column in (1, 2))
    assert passed_on["lead"] > 3 * max(passed_on["sales"], passed_on["staff"])
    assert sent["sales"] > 1.4 * sent["staff"]


def test_whether_types_matter(tmp_path):
    follow(title := "Whether types matter", tmp_path)

    def too_common(name, column):
        table = csv_rows(tmp_path / name)
        return {
            row[column]: float(row["ratio"])
            for row in table
            if float(row["p_adjusted"]) <= 0.05 and float(row["ratio"]) > 1
        }

    chains = too_common("roles.csv", "node_types")
    assert {types.split("|")[1] for types in chains} == {"B:lead"}
    assert too_common("channels.csv", "event_types").keys() == {"1:mail|2:mail", "1:chat|2:chat"}
    mail = [float(row["ratio"]) for row in csv_rows(tmp_path / "channels.csv") if row["event_types"] == "1:mail|2:mail"]
    assert in_prose(title, *(f"{ratio:.1f}" for ratio in mail))
    options = {"motif": "AB-BC", "per_motif": True, "model": "node-types", "node_types": SAMPLES / "staff.csv"}
    unmatched = compare_motifs(SAMPLES / "messages.parquet", dt="10m", shuffles=99, seed=1, **options).to_pylist()
    both = (chains, {row["node_types"]: row["ratio"] for row in unmatched})
    assert in_prose(
        title, *(f"{ratios[f'A:{first}|B:lead|C:staff']:.1f}" for ratios in both for first in ("sales", "staff"))
    )


def test_comparing_data_sets(tmp_path):
    follow("Comparing data sets", tmp_path)
    town, office = (
        {
            row["motif"]
            for row in csv_rows(tmp_path / name)
            if float(row["p_adjusted"]) <= 0.05 and float(row["ratio"]) > 2
        }
        for name in ("calls-effects.csv", "messages-effects.csv")
    )
    assert (town, office) == ({"AB-BC", "AB-AC"}, {"AB-BC"})


@pytest.mark.parametrize("title", list(SECTIONS)[5:])
def test_the_smaller_recipes(title, tmp_path):
    assert follow(title, tmp_path) or any(path.is_file() and path.stat().st_size for path in tmp_path.iterdir())


def test_the_sample_data_is_the_generator_s(tmp_path):
    samples.write_samples(tmp_path)
    assert sorted(os.listdir(tmp_path)) == sorted(os.listdir(SAMPLES))
    for made in tmp_path.iterdir():
        read = pq.read_table if made.suffix == ".parquet" else Path.read_bytes
        assert read(made) == read(SAMPLES / made.name)
