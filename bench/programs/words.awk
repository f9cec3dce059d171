# A small heap: lines of many lengths come and go in a table.
BEGIN {
    for (round = 1; round <= 20000; round++) {
        key = round * 31 % 53
        lines[key] = round % 5 ? lines[key] sprintf("%*d ", round % 67, round) : ""
        total += length(lines[key])
    }
    print total
}
