"""Print the size of every file under a folder, in path order, leaving out links and bytecode caches.

uv run scripts/record_file_sizes.py FOLDER > file_sizes.csv
"""

import sys
from pathlib import Path

print("bytes")
for path in sorted(Path(sys.argv[1]).rglob("*")):
    if path.is_file() and not path.is_symlink() and "__pycache__" not in path.parts:
        print(path.stat().st_size)
