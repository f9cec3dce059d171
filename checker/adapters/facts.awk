# Loads the output of declarations.awk, and compares paths, for versions.awk and ingredients.awk.

BEGIN { FS = OFS = "\t" }

$2 == "file" { files[++file_count] = $1 }
{
    facts[$1, $2, $3] = 1
    names[$1, $2] = names[$1, $2] $3 "\t"
}

function has(file, fact, name) { return (file, fact, name) in facts }

# Fills `list` with the names that the file has for that fact, and returns their number.
function names_of(file, fact, list) { return split(names[file, fact], list, "\t") - 1 }

function is_source(file) { return file ~ /\.(c|cpp|cc|cxx)$/ }

# A file with a main of its own, unless it is the one that defines heap_create.
function is_a_test(file) { return has(file, "defines", "main") && !has(file, "defines", "heap_create") }

# It ends in a slash, or is empty for the top folder.
function folder_of(path) {
    sub(/[^\/]*$/, "", path)
    return path
}

function name_of(path) { return substr(path, length(folder_of(path)) + 1) }

function stem_of(path) {
    path = name_of(path)
    sub(/\.[^.]*$/, "", path)
    return path
}

function shared_start(a, b,    n) {
    for (n = 0; n < length(a) && substr(a, n + 1, 1) == substr(b, n + 1, 1); n++)
        continue
    return n
}

function shared_end(a, b,    n) {
    for (n = 0; n < length(a) && n < length(b) && substr(a, length(a) - n, 1) == substr(b, length(b) - n, 1); n++)
        continue
    return n
}

# It grows with the depth of the deepest folder that holds both files.
function nearness(a, b) { return length(folder_of(substr(a, 1, shared_start(a, b)))) }

# How well two files go together: first by their folders, and then by their names, so that
# ann_heap-1.cpp goes with ann_heap-1.h, and not with bob_heap-1.h or ann_heap-2.h.
function affinity(a, b,    likeness) {
    likeness = shared_start(stem_of(a), stem_of(b)) + shared_end(stem_of(a), stem_of(b))
    return 1 + likeness + 1000 * (folder_of(a) == folder_of(b)) + 2000 * nearness(a, b)
}
