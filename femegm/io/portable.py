"""A case with copies of its files, which another process or machine can rebuild with other parameters."""

import hashlib
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from femegm import files
from femegm.io.case import Case, parse_case
from femegm.io.mesh_files import MAX_MESH_BYTES, companions


@dataclass(frozen=True)
class PortableCase:
    text: str
    origin: str
    overrides: dict[str, Any]
    probes: dict[str, Any]
    settings: dict[str, Any]
    # For each name that the case uses: that file first, then any that it refers to, by paths below a common folder.
    bundles: dict[str, dict[str, bytes]]

    @classmethod
    def of(cls, case: Case) -> "PortableCase":
        bundles = {}
        for written, path in case.files.items():
            group = [Path(os.path.abspath(file)) for file in (files.existing(path), *companions(files.existing(path)))]
            root = os.path.commonpath([file.parent for file in group])
            bundles[written] = {
                file.relative_to(root).as_posix(): files.read_bytes(file, MAX_MESH_BYTES) for file in group
            }
        return cls(
            case.text, case.origin, dict(case.overrides), dict(case.extra_probes), dict(case.extra_settings), bundles
        )

    @property
    def fingerprint(self) -> str:
        """Changes with the content of the case or of any of its files, and not with where they are."""
        digest = hashlib.sha256(self.text.encode())
        for options in (self.overrides, self.probes, self.settings):
            digest.update(repr(sorted((name, str(item)) for name, item in options.items())).encode())
        for bundle in self.bundles.values():
            for content in bundle.values():
                digest.update(hashlib.sha256(content).digest())
        return digest.hexdigest()

    def __call__(self, /, **values: Any) -> Case:
        with tempfile.TemporaryDirectory(prefix="femegm-") as folder:
            found: dict[str, Path] = {}
            for index, (written, bundle) in enumerate(self.bundles.items()):
                for name, content in bundle.items():
                    path = Path(folder, str(index), name)
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(content)
                    found.setdefault(written, path)
            case = parse_case(self.text, self.origin, found.__getitem__, {**self.overrides, **values})
        return case.with_options(self.probes, **self.settings)
