# Copies a compiler's messages without the paths of this computer, since a teacher hands them back.
# The student's files get the prefix `shown`. Our own files and temporary ones keep only their names.

function replace(text, old, new,    done, at) {
    while ((at = index(text, old)) > 0) {
        done = done substr(text, 1, at - 1) new
        text = substr(text, at + length(old))
    }
    return done text
}

BEGIN { MAX_LINES = 100; STUDENT = "\001" }

NR <= MAX_LINES {
    line = replace($0, ENVIRON["sources"] "/", STUDENT)
    line = replace(line, ENVIRON["place"] "/", "")
    line = replace(line, ENVIRON["top"] "/", STUDENT)
    line = replace(line, ENVIRON["here"] "/", "")
    line = replace(line, ENVIRON["include"] "/", "")
    print replace(line, STUDENT, ENVIRON["shown"])
}

END {
    if (NR > MAX_LINES)
        print "(and " NR - MAX_LINES " more lines)"
}
