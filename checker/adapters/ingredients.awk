# Says which files make up one version of an allocator, from the output of declarations.awk. It needs
# facts.awk. The environment has the version's `file` and `kind`, and the path of the list of
# `versions`. Each line of output is a role and a file:
#
#   main FILE          it is always compiled
#   helper FILE        a source beside it, which is compiled if the linker misses something
#   test FILE          the same, but it has a main, so its errors do not matter
#   distant FILE       a source in another folder, which is compiled if the linker still misses something
#   header FILE NAME   FILE is what `#include "NAME"` means
#   guess FILE NAME    the same, unless the compiler has a header of that name

function read_rivals(    line, fields) {
    while ((getline line <ENVIRON["versions"]) > 0)
        if (split(line, fields, "\t") && fields[3] == kind && fields[5] != chosen)
            rivals[fields[5]] = 1
}

# One version never borrows a file that lies nearer to another.
function belongs(file,    rival) {
    for (rival in rivals)
        if (nearness(file, rival) > nearness(file, chosen))
            return 0
    return 1
}

function role_of(file) {
    if (file == chosen)
        return "main"
    if (!is_source(file) || kind == "heap" && file in rivals)
        return ""
    if (folder_of(file) != folder_of(chosen))
        return is_a_test(file) || file in rivals ? "" : "distant"
    if (kind == "heap" && names[file, "mentions"] ~ /heap_/)
        return is_a_test(file) ? "" : "main"
    return is_a_test(file) ? "test" : "helper"
}

# Browsers and course websites add to a name: heap.h becomes "heap (1).h" or "ann_12_heap-1.h".
function is_renamed(file, name,    stem, at) {
    file = tolower(name_of(file))
    name = tolower(name_of(name))
    stem = stem_of(name)
    if (substr(file, length(stem_of(file)) + 1) != substr(name, length(stem) + 1))
        return 0
    for (at = 1; at <= length(file); at++)
        if (substr(file, at, length(stem)) == stem && substr(" " file, at, 1) !~ /[a-z]/ &&
            substr(file, at + length(stem), 1) !~ /[a-z]/)
            return 1
    return 0
}

function fitness(file, name) {
    if (name_of(file) == name_of(name))
        return affinity(file, chosen) + 1e9
    return is_renamed(file, name) ? affinity(file, chosen) : 0
}

function resolve(include,    name, i, best) {
    name = substr(include, 2)
    for (i = 1; i <= own_count; i++)
        if (fitness(own[i], name) > (best == "" ? 0 : fitness(best, name)))
            best = own[i]
    if (best != "")
        print (include ~ /^"/ && name_of(best) == name_of(name) ? "header" : "guess"), best, name
}

END {
    chosen = ENVIRON["file"]
    kind = ENVIRON["kind"]
    read_rivals()
    for (each = 1; each <= file_count; each++)
        if (belongs(files[each]))
            own[++own_count] = files[each]
    for (each = 1; each <= own_count; each++) {
        if (role_of(own[each]) != "")
            print role_of(own[each]), own[each]
        for (left = names_of(own[each], "includes", includes); left > 0; left--)
            if (!resolved[includes[left]]++)
                resolve(includes[left])
    }
}
