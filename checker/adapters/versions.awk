# Lists the allocators in a folder, from the output of declarations.awk. It needs facts.awk. Each line
# is DEPTH, RANK, KIND, CLASS and FILE, where FILE implements the allocator. KIND is `heap` for the
# functions of memtest_heap.h, `class` or `functions`. Within one folder a lower rank comes first.

BEGIN { RANK_HEAP = 1; RANK_COURSE_CLASS = 2; RANK_COURSE_FUNCTIONS = 3; RANK_OTHER = 4 }

function add(rank, kind, class, file,    parts) {
    if (file in rank_of && rank_of[file] < rank)
        return
    rank_of[file] = rank
    print split(file, parts, "/"), rank, kind, class, file
}

# The file in that folder whose name, in lower case, matches the pattern.
function named(folder, pattern,    i, found) {
    for (i = 1; i <= file_count; i++)
        if (folder_of(files[i]) == folder && tolower(name_of(files[i])) ~ pattern)
            found = files[i]
    return found
}

function has_class(file) { return names[file, "class"] names[file, "implements"] != "" }

# The file that declares the class which `file` implements.
function header_for(file, class,    i, best) {
    if (has(file, "class", class))
        return file
    for (i = 1; i <= file_count; i++)
        if (has(files[i], "class", class) && (best == "" || affinity(file, files[i]) > affinity(file, best)))
            best = files[i]
    return best
}

# A macro or a header may hide the definition, so a mention counts where a folder has nothing better.
function add_heaps(fact,    i, file) {
    for (i = 1; i <= file_count; i++) {
        file = files[i]
        if (!is_source(file) || is_a_test(file) || !has(file, fact, "heap_create"))
            continue
        if (fact == "defines" || !(folder_of(file) in has_heap))
            add(RANK_HEAP, "heap", "-", file)
        has_heap[folder_of(file)] = 1
    }
}

function is_course_header(file,    pattern) {
    pattern = "^buddyallocator\\.(h|hpp)$"
    return tolower(name_of(file)) ~ pattern && file == named(folder_of(file), pattern)
}

# The course's own file names count even if a typedef or a base class hides the methods.
function add_course_class(header,    source) {
    if (has_class(header) && !has(header, "mentions", "BuddyAllocator"))
        return
    source = named(folder_of(header), "^buddyallocator\\.(cpp|cc)$")
    if (source == "" && has(header, "class", "BuddyAllocator") && !has(header, "implements", "BuddyAllocator"))
        return # its methods are in a file of another name
    add(RANK_COURSE_CLASS, "class", "BuddyAllocator", source != "" ? source : header)
    rank_of[header] = RANK_COURSE_CLASS
}

function add_functions(file,    is_named) {
    is_named = tolower(name_of(file)) ~ /^my_allocator\.(c|cpp|cc)$/
    if (has(file, "defines", "my_malloc") || is_named && !has_class(file) && !has_class_beside(file))
        add(is_named ? RANK_COURSE_FUNCTIONS : RANK_OTHER, "functions", "-", file)
}

function has_class_beside(file) { return has_class(named(folder_of(file), "^my_allocator\\.(h|hpp)$")) }

# A class whose methods are nowhere is listed too, so that the linker names what is missing.
function add_classes(fact,    i, j, classes, header) {
    for (i = 1; i <= file_count; i++)
        for (j = names_of(files[i], fact, classes); j > 0; j--) {
            header = header_for(files[i], classes[j])
            if (fact == "implements" || !((header, classes[j]) in is_implemented))
                add(RANK_OTHER, "class", classes[j], files[i])
            is_implemented[header, classes[j]] = 1
        }
}

END {
    add_heaps("defines")
    add_heaps("mentions")
    for (each = 1; each <= file_count; each++)
        if (is_course_header(files[each]))
            add_course_class(files[each])
    for (each = 1; each <= file_count; each++)
        add_functions(files[each])
    add_classes("implements")
    add_classes("class")
}
