#!/usr/bin/env python3
"""Times whole segue processes, and the published method beside them. docs/performance.md has the method."""

import argparse
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SEGUE = ROOT / "target/release/segue"
Word = str | Path


@dataclass
class Cost:
    seconds: float
    mebibytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.mebibytes:.0f} MiB"


def measure(command: Sequence[Word], runs: int) -> Cost:
    """The median time and the greatest memory. Status 1 passes only for intents that cannot be met."""
    costs = []
    for _ in range(runs):
        with tempfile.TemporaryFile() as errors:
            start = time.perf_counter()
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors)
            _, status, usage = os.wait4(process.pid, 0)
            costs.append(Cost(time.perf_counter() - start, usage.ru_maxrss / 1024))
            process.returncode = os.waitstatus_to_exitcode(status)
            errors.seek(0)
            codes = {line[6:9] for line in errors if line.startswith(b"error[")}
            if (process.returncode, codes) not in ((0, set()), (1, {b"E02"})):
                sys.exit(f"{' '.join(map(str, command))} failed with status {process.returncode}")
    return Cost(statistics.median(cost.seconds for cost in costs), max(cost.mebibytes for cost in costs))


def result(command: Sequence[Word]) -> Any:
    return json.loads(subprocess.run(command, capture_output=True, check=False).stdout)


def table(*heads: str) -> None:
    print(f"\n| {' | '.join(heads)} |\n{'|---' * len(heads)}|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


class Bench:
    def __init__(self, shared: Path, scratch: Path) -> None:
        self.shared, self.scratch = shared, scratch

    def workload(self, network: str, intents: int, mix: str) -> Path:
        workspace = Path(tempfile.mkdtemp(dir=self.scratch))
        graph = self.shared / f"reference/topologies/zoo/{network}.graphml"
        source: list[Word] = ["--routers", network] if network.isdigit() else ["--graph", graph]
        generator: list[Word] = [sys.executable, "-B", self.shared / "tools/workload.py", workspace]
        subprocess.run([*generator, *source, "--intents", str(intents), "--mix", mix], check=True)
        return workspace

    def compile(self) -> None:
        table("Network", "Intents", "Mix", "Baseline", "segue", "Faster by")
        times = {}
        for network, intents, mix in (
            ("Geant2012", 10_000, "H"),
            ("1000", 10_000, "all"),
            ("10000", 100_000, "all"),
            ("1000", 10_000, "hard"),
        ):
            workspace, is_large = self.workload(network, intents, mix), intents > 10_000
            ours = measure([SEGUE, "-C", workspace, "compile", "--format", "json"], 3 if is_large else 9)
            times[network, mix] = ours.seconds
            if mix == "hard":
                slower = ours.seconds / times[network, "all"]
                row(network, intents, mix, "cannot solve it", ours, f"takes {slower:.1f} times its time on `all`")
            else:
                baseline = self.shared / "tools/baseline.py"
                theirs = measure([sys.executable, "-B", baseline, workspace], 1 if is_large else 3)
                row(network, intents, mix, theirs, ours, f"{theirs.seconds / ours.seconds:.0f} times")

    def plan(self) -> None:
        """All on one small network, so that each headend has thousands of matches to tell apart."""
        table("Intents on Geant2012", "`plan`, with every intent new", "`plan`, with none")
        for intents in 10_000, 20_000, 40_000:
            workspace = self.workload("Geant2012", intents, "all")
            segue: list[Word] = [SEGUE, "-C", workspace]
            new = measure([*segue, "plan", "--keep-going"], 3)
            measure([*segue, "render", "--keep-going", "--out", workspace / "network/state"], 1)
            row(intents, new, measure([*segue, "plan", "--keep-going"], 3))

    def base(self) -> None:
        workspace = self.workload("1000", 10_000, "all")
        segue: list[Word] = [SEGUE, "-C", workspace]
        git: list[Word] = ["git", "-C", workspace, "-c", "user.name=bench", "-c", "user.email=bench@example.com"]
        for arguments in ["init", "-q"], ["add", "-A"], ["commit", "-qm", "base"]:
            subprocess.run([*git, *arguments], check=True)
        file = min((workspace / "intents").glob("*.yaml"))
        file.write_text(file.read_text().replace('- name: "i0"\n', '- name: "i0"\n    optimize: delay\n'))
        plan: list[Word] = [*segue, "plan", "--base", "HEAD", "--keep-going", "--format", "json"]
        listed = [effect["intent"] for effect in result(plan)["intents"]]
        compiled, planned = measure([*segue, "compile", "--format", "json"], 9), measure(plan, 9)
        table("`compile`", "`plan --base`", "Ratio", "Intents listed")
        row(compiled, planned, f"{planned.seconds / compiled.seconds:.1f}", ", ".join(listed))

    def questions(self) -> None:
        segue: list[Word] = [SEGUE, "-C", self.workload("1000", 10_000, "all")]
        failures = len(result([*segue, "whatif", "--each", "links", "--format", "json"])["failures"])
        table("Command", "Time")
        row(f"`whatif --each links`, {failures} failures", measure([*segue, "whatif", "--each", "links"], 3))
        row("`report`", measure([*segue, "report", "--out", "-"], 3))

    def optimize(self) -> None:
        """The other optimiser's peaks and the linear program's bounds are those that come with the instances."""
        folder = self.shared / "reference/topologies"
        sources = (folder / "SOURCES.md").read_text()
        rows = re.findall(r"^\| ((?:synth|rf)\d+) \|.* ([\d.]+) \| ([\d.]+) \|$", sources, re.MULTILINE)
        table("Instance", "IGP", "segue", "srte-ls", "Bound", "Detours", "Time")
        for name, theirs, bound in rows:
            workspace = Path(tempfile.mkdtemp(dir=self.scratch))
            (workspace / "intents").mkdir()
            (workspace / "segue.yaml").touch()
            graph, demands = (folder / f"defo/{name}.{kind}" for kind in ("graph", "demands"))
            out = workspace / "network/topology.yaml"
            measure([SEGUE, "topology", "import", graph, "--synthesize", "--out", out], 1)
            command: list[Word] = [SEGUE, "-C", workspace, "te", "optimize", "--demands", demands, "--format", "json"]
            found = result(command)
            peaks = (f"{found[key]:.4f}" for key in ("before", "after"))
            row(name, *peaks, theirs, bound, found["policies"], measure(command, 3))

    def iosxr(self) -> None:
        workspace = self.scratch / "iosxr"
        for folder in "network/state", "intents":
            (workspace / folder).mkdir(parents=True)
        shutil.copy(ROOT / "network/topology.yaml", workspace / "network")
        sample = self.shared / "reference/iosxr/samples/cfg-large-banners-rpl-xconnect.cfg"
        shutil.copy(sample, workspace / "network/state/zrh.cfg")
        intent = "{name: web, from: zrh, match: {dst: 10.1.0.0/24}, via: firewall, dataplane: sr-mpls}"
        (workspace / "intents/web.yaml").write_text(f"intents: [{intent}]")
        (workspace / "network/inventory.yaml").write_text("routers: [{name: zrh, platform: iosxr}]")
        (workspace / "segue.yaml").write_text("version: 1")
        table("Lines of IOS XR configuration", "`plan`")
        row(sample.read_bytes().count(b"\n"), measure([SEGUE, "-C", workspace, "plan"], 9))

    def apply(self) -> None:
        """Only the stand-ins are built without full optimisation."""
        command: list[Word] = ["cargo", "bench", "--quiet", "--profile", "dev", "--bench", "apply", "--", SEGUE]
        subprocess.run(command, cwd=ROOT, check=True)


def main() -> None:
    parts = "compile", "plan", "base", "questions", "optimize", "iosxr", "apply"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder with tools/ and reference/")
    parser.add_argument("--only", choices=parts, action="append")
    args = parser.parse_args()
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as scratch:
        for part in args.only or parts:
            getattr(Bench(args.shared.resolve(), Path(scratch)), part)()


if __name__ == "__main__":
    main()
