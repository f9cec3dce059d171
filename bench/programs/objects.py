"""Builds, serialises, parses and indexes many small objects."""

import json
import zlib


def record(number: int) -> dict[str, object]:
    tags = [f"tag{number * step % 997}" for step in range(number % 7)]
    return {"id": number, "name": "item" * (1 + number % 9), "tags": tags}


def main() -> None:
    checksum = 0
    for start in range(3):
        text = json.dumps([record(start + number) for number in range(120_000)])
        index: dict[str, list[str]] = {}
        for item in json.loads(text):
            for tag in item["tags"]:
                index.setdefault(tag, []).append(f"{item['name']}:{item['id']}")
        checksum = zlib.crc32(repr(sorted(index.items())).encode(), checksum)
    print(checksum)


main()
