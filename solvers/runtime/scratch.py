"""A process that is killed leaves its temporary files, so it gets a folder that we can remove."""

import shutil
import tempfile
from dataclasses import dataclass


@dataclass
class ScratchFolder:
    """The parent removes it once its children are gone, and an orphan does so as it ends."""

    path: str = ""

    def make(self) -> dict[str, str]:
        """Make the folder, and return the environment variables that send a child's files there."""
        self.path = tempfile.mkdtemp(prefix="uav-relay-")
        return dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self.path)

    def remove(self) -> None:
        """Remove the folder and all in it, if it was made."""
        if self.path:
            shutil.rmtree(self.path, ignore_errors=True)
