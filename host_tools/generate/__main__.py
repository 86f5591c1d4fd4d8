from pathlib import Path

from . import generated_files

for name, content in generated_files().items():
    path = Path(__file__).parents[2] / name
    if not path.exists() or path.read_bytes() != content:
        path.write_bytes(content)
        print("wrote", name)
