# Freezes the firmware into a MicroPython build: see docs/boards-setup.md. MicroPython runs this file in its own folder.
import sys
from pathlib import Path

sys.path[:0] = [str(Path(folder).resolve()) for folder in ("host_tools", "firmware")]
from limbnet.toolchain._frozen_sources import write_frozen_sources  # noqa: E402

metadata(description="limbnet firmware", version="0.2.0")

require("logging")

# With their constants folded, as `limbnet flash` compiles them: that is quicker, and leaves more heap.
sources = write_frozen_sources(Path("build", "frozen"))
package("limbfw", base_path=sources)
package("boards", base_path=sources)
module("boot.py", base_path="firmware")
module("main.py", base_path="firmware")
