# Turns the data into groff strings for the text, and into shares.dat for the bar chart.

function define(name, format, value) { printf ".ds %s " format "\n", name, value }

FILENAME == "processor.txt" { define("processor", "%s", $0); next }
FNR == 1 { for (i = 1; i <= NF; i++) at[$i] = i; next }
$at["refused"] != 0 { print "a run had refusals: " $0 >"/dev/stderr"; exit 1 }
$at["n"] != 3 || $at["m"] != 8 { next }

FILENAME == "sweep.csv" { ns[$1, $at["touch"]] = $at["ns_per_cycle"]; cycles = $at["cycles"] }
FILENAME == "eager.csv" { eager = $at["ns_per_cycle"] }
FILENAME == "block_size.csv" {
    size = $at["basic_block_size"]
    time[$1, size] = $at["ns_per_cycle"]
    waste[$1, size] = 100 * (1 - $at["peak_requested_bytes"] / $at["peak_block_bytes"])
}

END {
    buddy = ns["buddy", "none"]
    define("millions", "%.1f", cycles / 1e6)
    define("buddy", "%.0f", buddy)
    define("eager", "%.0f", eager)
    define("textbook", "%.0f", ns["textbook", "none"])
    define("system", "%.0f", ns["system", "none"])
    define("gain", "%.1f", ns["textbook", "none"] / buddy)
    define("full", "%.0f", ns["buddy", "full"])
    define("full-textbook", "%.0f", ns["textbook", "full"])
    define("full-system", "%.0f", ns["system", "full"])
    define("filling", "%.0f", 100 * (1 - ns["textbook", "none"] / ns["textbook", "full"]))
    define("splitting", "%.0f", ns["textbook", "none"] - buddy)
    define("waste-small", "%.0f", waste["buddy", 16])
    define("waste-page", "%.0f", waste["buddy", 4096])
    define("waste-large", "%.0f", waste["buddy", 65536])
    define("textbook-small", "%.0f", time["textbook", 64])
    define("textbook-large", "%.0f", time["textbook", 65536])
    define("buddy-small", "%.0f", time["buddy", 64])
    define("buddy-large", "%.0f", time["buddy", 65536])

    print "\"filling and checking\"", ns["textbook", "full"] - ns["textbook", "none"] >"shares.dat"
    print "\"splitting and merging\"", ns["textbook", "none"] - buddy >"shares.dat"
    print "\"the rest\"", buddy >"shares.dat"
}
