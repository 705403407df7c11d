"""What the command imports before it has anything to do."""

import subprocess
import sys


def test_help_imports_nothing_heavy():
    code = "import sys, hilbci.cli.app; print({'numpy', 'pydantic', 'pygame'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
