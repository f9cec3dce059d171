# Reads the names of source files, one to a line, and prints what each file declares. Comments,
# strings and code under `#if 0` make no difference. Each line of output is FILE, FACT and NAME, with
# tabs between them. The facts are:
#
#   file               the file exists
#   includes NAME      NAME starts with the " or < of its #include line
#   mentions NAME      the code has that word, which is one of those that an adapter needs
#   defines NAME       it has the body of that function, outside any class
#   class NAME         it declares an allocator class: one with "alloc" in its name, and a method to allocate
#   implements NAME    it has the body of that method of the class NAME

BEGIN {
    ALLOCATING = "^(alloc|Malloc|my_malloc|malloc|Alloc|allocate)$" # as in class_adapter.cpp
    WATCHED = "^(heap_(create|destroy|alloc|free|realloc)|BuddyAllocator)$"
}

function report(fact, name) {
    if (!((file, fact, name) in reported))
        print file "\t" fact "\t" name
    reported[file, fact, name] = 1
}

# Keeps the quotes of an #include, and drops all other quoted text. A comment can span lines.
function without_comments(line,    code, opener) {
    code = ""
    while (line != "") {
        if (is_in_comment) {
            if (!index(line, "*/"))
                return code
            line = substr(line, index(line, "*/") + 2)
            is_in_comment = 0
        }
        if (!match(line, /\/\/|\/\*|"([^"\\]|\\.)*"|'([^'\\]|\\.[0-9a-fA-F]*)'/))
            return code line
        opener = substr(line, RSTART, RLENGTH)
        code = code substr(line, 1, RSTART - 1)
        line = opener == "//" ? "" : substr(line, RSTART + RLENGTH)
        is_in_comment = opener == "/*"
        code = code (code ~ /#[ \t]*include[ \t]*$/ && opener ~ /^"/ ? opener : " ")
    }
    return code
}

# Follows `#if 0` to its end. `disabled` counts the conditions that are open since then.
function is_disabled(code) {
    if (code ~ /^[ \t]*#[ \t]*if/ && (disabled || code ~ /if[ \t]+0[ \t]*$/))
        disabled++
    else if (disabled && code ~ /^[ \t]*#[ \t]*endif/ || disabled == 1 && code ~ /^[ \t]*#[ \t]*el/)
        disabled--
    return disabled
}

function add_tokens(code) {
    if (is_disabled(code))
        return
    if (code ~ /^[ \t]*#[ \t]*include/) {
        if (match(code, /["<][^">]+/))
            report("includes", substr(code, RSTART, RLENGTH))
        return
    }
    while (match(code, /[A-Za-z0-9_]+|::|[^ \t]/)) {
        token[++count] = substr(code, RSTART, RLENGTH)
        code = substr(code, RSTART + RLENGTH)
    }
}

function read_tokens(path,    text, lines, total, i) {
    split("", token)
    count = is_in_comment = disabled = 0
    while ((getline text <path) > 0) {
        sub(/^\357\273\277/, "", text) # the byte order mark of UTF-8
        total = split(text, lines, "\r")
        for (i = 1; i <= total; i++)
            add_tokens(without_comments(lines[i]))
    }
    close(path)
}

# The token that follows the parameters of the function named at `at`, and words such as `const`.
function after_parameters(at,    open) {
    do {
        at++
        open += (token[at] == "(") - (token[at] == ")")
    } while (open > 0 && at < count)
    while (token[++at] ~ /^(const|noexcept|override|final)$/)
        continue
    return token[at]
}

# `owner` is the class in whose body the name stands, if there is one.
function note_function(at, owner,    name, ending) {
    name = token[at]
    ending = after_parameters(at)
    if (token[at - 1] == "::")
        owner = token[at - 2]
    if (owner == "" && ending == "{")
        report("defines", name)
    if (tolower(owner) !~ /alloc/ || name !~ ALLOCATING || ending == "=")
        return
    if (token[at - 1] != "::")
        report("class", owner)
    if (ending == "{")
        report("implements", owner)
}

function note_declarations(    at, depth, class_at, coming) {
    depth = 0
    for (at = 1; at <= count; at++) {
        if (token[at] ~ WATCHED)
            report("mentions", token[at])
        if (token[at] ~ /^(class|struct)$/ && token[at + 2] ~ /^([{:]|final)$/) {
            coming = token[at + 1]
        } else if (token[at] == "{") {
            class_at[++depth] = coming
            coming = ""
        } else if (token[at] == "}") {
            depth--
        } else if (token[at + 1] == "(" && (token[at] ~ ALLOCATING || token[at] ~ /^(main|heap_create)$/)) {
            note_function(at, class_at[depth])
        }
    }
}

{
    file = $0
    report("file", "")
    read_tokens(ENVIRON["sources"] "/" file)
    note_declarations()
}
