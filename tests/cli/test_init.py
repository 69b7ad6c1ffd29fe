"""The questions of `rome init`: as prompts in a real pseudo-terminal, and as flags without one."""

import os
import re
import select
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from rome import InputError
from rome.cli import app
from rome.settings.file import load_settings
from tests.running import ROME, sales


def guests_and_nights():
    """Two measures as labels, two columns of numbers, and a label that a terminal would obey."""
    frame = sales(24, regions=("Coast", "Hills\x1b[2J"), products=("Gäste", "Nächte"))
    frame["Anzahl"] = frame.pop("sales").round()
    frame["Preis"] = np.random.default_rng(0).uniform(50, 90, len(frame)).round(2)
    frame.to_csv("sales.csv", index=False)
    return frame


def in_a_terminal(*dialogue):
    """Run `rome init`, type each reply at its prompt, and return the status and the screen."""
    ours, theirs = pytest.importorskip("pty").openpty()
    command = [*ROME, "init", "sales.csv"]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        screen, seen = b"", 0
        try:
            for prompt, reply in dialogue:
                while prompt.encode() not in screen[seen:] or not screen.endswith(b": "):
                    assert select.select([ours], [], [], 60)[0], screen.decode()
                    screen += os.read(ours, 4096)
                seen = len(screen)
                os.write(ours, reply.encode())
            with suppress(OSError):  # which Linux raises when the other side has closed
                while select.select([ours], [], [], 60)[0] and (more := os.read(ours, 4096)):
                    screen += more
            return process.wait(5), screen.decode()
        finally:
            process.kill()
            os.close(ours)


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False).output


@pytest.mark.slow
def test_the_prompts_are_answered_in_a_terminal():
    frame = guests_and_nights()
    nights = frame.Anzahl[frame["product"] == "Nächte"].sum()
    is_larger = 2 * nights > frame.Anzahl.sum()
    status, screen = in_a_terminal(
        ("which column is to be forecast?", "9\n"),
        ("Type a number", "1\n"),
        ("The keys are: region * product", "region * prodcut\n"),
        ("Did you mean 'product'?", "\n"),
        ("Do all the labels of region count", "\n"),
        ("Do all the labels of product count", "1\n" if is_larger else "2\n"),
        ("Which of these move the values?", "1\n"),
        ("has no future value", "\n"),
        ("Is that the total you know?", "y\n"),
    )
    assert status == 0
    assert re.search(rf"1  Anzahl +gives {frame.Anzahl.sum():,.0f} in 4 series", screen)
    assert "\x1b" not in screen and r"Hills\x1b[2J" in screen
    settings = load_settings(None, {})
    assert (settings.value, settings.exclude) == ("Anzahl", {"product": ("Gäste",)})
    assert re.search(rf"The history, in 2 series +{nights:,.0f} ", run("check"))


@pytest.mark.parametrize("reply", ["n\n", "\x04"], ids=["no", "end of input"])
@pytest.mark.slow
def test_declining_the_statement_writes_nothing(reply):
    sales(24, regions=["North"], products=["Skis"])[["month", "sales"]].to_csv("sales.csv")
    status, screen = in_a_terminal(("one series", "\n"), ("Is that the total", reply))
    assert status == 2 and "Nothing was written" in screen
    assert not Path("rome.toml").exists()


@pytest.mark.parametrize("labels", [("Actual", "Budget"), ("Sales", "Costs"), ("it's", "IT'S")])
def test_each_answer_is_a_flag_that_gives_its_total_and_that_check_accepts(labels):
    sales(24, products=labels).to_csv("sales.csv", index=False)
    with pytest.raises(InputError, match="Nothing was written") as caught:
        run("init", "sales.csv")
    assert not Path("rome.toml").exists()
    answers = re.findall(r"^  (--.*)  # gives (\S+)", str(caught.value), re.MULTILINE)
    assert len(answers) > 1
    for flags, total in answers:
        run("init", "sales.csv", "--force", *shlex.split(flags))
        assert re.search(rf"The history, in \d series +{total} ", run("check"))


def test_drivers_are_named_in_the_output_and_in_a_comment():
    guests_and_nights()
    assert "could be `drivers`: Preis" in run("init", "sales.csv", "--value", "Anzahl")
    assert '\n# drivers = ["Preis"]' in Path("rome.toml").read_text(encoding="utf-8")


def test_the_layout_is_saved_and_holds_a_later_file_to_it():
    frame = sales(24)
    frame.pivot_table("sales", ["region", "product"], "month").to_csv("sales.csv")
    run("init", "sales.csv")
    assert load_settings(None, {}).layout.across == ("period",)
    frame.to_csv("sales.csv", index=False)
    with pytest.raises(InputError, match="layout"):
        run("check")


def test_a_flag_that_is_no_table_says_what_one_looks_like():
    guests_and_nights()
    with pytest.raises(InputError, match=r"--exclude cannot be 'Coast'.*region = \["):
        run("init", "sales.csv", "--exclude", "Coast")
