# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Runs tests that need no Lab, and prints TAP. A test is (name, function)."""

import sys
import traceback


class Skip(Exception):
    """Raise it with the reason."""


def tests_in(namespace):
    return [(name[5:], test) for name, test in namespace.items()
            if name.startswith("test_")]


def main(tests, call=lambda test: test(), each=map):
    """Exits. "call" runs one function, and "each" may run several at once."""
    def attempt(test):
        name, function = test
        try:
            call(function)
        except Skip as reason:
            return f"{name} # SKIP {reason}", ""
        except Exception:
            return name, traceback.format_exc()
        return name, ""

    failed = False
    print(f"TAP version 13\n1..{len(tests)}", flush=True)
    for number, (text, failure) in enumerate(each(attempt, tests), 1):
        for line in failure.splitlines():
            print(f"# {line[:4000]}")
        print(f"{'not ok' if failure else 'ok'} {number} {text}", flush=True)
        failed |= bool(failure)
    sys.exit(failed)
