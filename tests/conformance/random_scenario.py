#!/usr/bin/env python3
"""random_scenario.py SEED [--no-resurrection] writes a scenario, with CPython's state lines as
`#= ` comments.

It plays each step on the oracle as it goes, since only that tells what finalizers have rooted.
"""
import random
import sys

import oracle


class Author:
    def __init__(self, seed: int, resurrection: bool) -> None:
        self.random = random.Random(seed)
        self.machine = oracle.Machine()
        self.unused_ids = self.random.sample(range(2000), 2000)
        # Each seed has a character of its own: from no threads to many, from tidy to tangled.
        self.threads = self.random.choice([1, 3, 8])
        self.roots_wanted = self.random.choice([3, 8, 25])
        last_kind = " resurrect" if resurrection else " finalizer"
        self.kinds = self.random.choices(["", "", " finalizer", last_kind], k=5)
        self.weights = {"node": 5, "weak": self.random.choice([1, 4]),
                        "link": self.random.choice([4, 12]), "unlink": 2, "hold": 1, "drop": 6,
                        "thread": 2, "exit": 1, "show": 1, "collect": 1, "settle": 0.3}

    def choose_step(self) -> str:
        """A step that is right in the present state, or nothing."""
        choice = self.random.choice
        verb = self.random.choices(list(self.weights), list(self.weights.values()))[0]
        rooted = sorted(oracle.roots)
        nodes = [i for i in rooted if isinstance(oracle.roots[i], oracle.Node)]
        if verb == "node" or not nodes:
            return f"node {self.unused_ids.pop()}{choice(self.kinds)}"
        source = choice(nodes)
        if verb == "weak":
            return f"weak {self.unused_ids.pop()} {source}{choice(['', ' callback'])}"
        if verb == "link":
            targets = self.random.choices(rooted, k=choice([1, 1, 3]))
            return f"link {source} {' '.join(map(str, targets))}"
        if verb in ("unlink", "hold"):
            targets = [edge.id for edge in oracle.node(source)]
            return f"{verb} {source} {choice(targets)}" if targets else ""
        if verb == "drop":
            count = self.random.randint(1, len(rooted)) if len(rooted) > self.roots_wanted else 1
            return f"drop {' '.join(map(str, self.random.sample(rooted, count)))}"
        if verb == "thread":
            return f"thread {self.random.randrange(self.threads)}"
        if verb == "exit":
            others = sorted(set(self.machine.threads) - {self.machine.current})
            return f"exit {choice(others)}" if others else ""
        return verb

    def write(self, step: str) -> None:
        print(step)
        if (state := self.machine.run(step)) is not None:
            print(f"#= {state}")


if __name__ == "__main__":
    author = Author(int(sys.argv[1]), resurrection="--no-resurrection" not in sys.argv)
    for _ in range(800):
        author.write(author.choose_step())
    author.write("settle")
