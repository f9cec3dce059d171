# Turns the data into groff strings for the text, and into .dat files for two of the graphs.

function define(name, format, value) { printf ".ds %s " format "\n", name, value }

FILENAME == "processor.txt" { define("processor", "%s", $0); next }
FILENAME == "full.md" { # the tables of `make bench SECTIONS=full`
    split($0, cell, / *[|] */)
    if (cell[3] ~ /iB$/)
        define(cell[2] "-" (cell[3] + 0), "%s", cell[6])
    if (cell[2] == "power of two")
        define("cache", "%.1f", cell[6] + 0)
    next
}
FNR == 1 { for (i = 1; i <= NF; i++) at[$i] = i; next }
$at["refused"] != 0 { print "a run had refusals: " $0 >"/dev/stderr"; exit 1 }

FILENAME == "rounds.csv" {
    name = $1 == "buddy" && $at["merge"] == "eager" ? "eager" : $1
    size = $1 == "system" ? 128 : $at["basic_block_size"]
    key = name SUBSEP $at["touch"] SUBSEP size
    if (!(key in ns) || $at["ns_per_cycle"] < ns[key])
        ns[key] = $at["ns_per_cycle"]
    waste[name, size] = 100 * (1 - $at["peak_requested_bytes"] / $at["peak_block_bytes"])
    cycles = $at["cycles"]
    if ($1 == "buddy")
        region = $at["memory_size"] / 2 ^ 20
}

END {
    # Ratios and differences are of the rounded figures, so that a reader can work them out again.
    for (key in ns)
        ns[key] = sprintf(ns[key] < 100 ? "%.1f" : "%.0f", ns[key]) + 0
    buddy = ns["buddy", "none", 128]
    textbook = ns["textbook", "none", 128]
    full = ns["textbook", "full", 128]
    define("region", "%d", region)
    define("millions", "%.1f", cycles / 1e6)
    define("buddy", "%s", buddy)
    define("eager", "%s", ns["eager", "none", 128])
    define("textbook", "%s", textbook)
    define("system", "%s", ns["system", "none", 128])
    define("gain", "%.1f", textbook / buddy)
    define("full", "%.0f", ns["buddy", "full", 128])
    define("full-textbook", "%.0f", full)
    define("full-system", "%.0f", ns["system", "full", 128])
    define("filling", "%.0f", 100 * (1 - textbook / full))
    define("splitting", "%s", textbook - buddy)
    for (size = 32; size <= 32768; size *= 4) {
        define("waste-" size, "%.0f", waste["buddy", size])
        define("buddy-" size, "%s", ns["buddy", "none", size])
        define("textbook-" size, "%s", ns["textbook", "none", size])
        print size, ns["buddy", "none", size], ns["textbook", "none", size], \
            waste["buddy", size], waste["textbook", size] >"block_size.dat"
    }
    print "\"filling and checking\"", full - textbook >"shares.dat"
    print "\"splitting and merging\"", textbook - buddy >"shares.dat"
    print "\"the rest\"", buddy >"shares.dat"
}
