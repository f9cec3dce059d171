# Sums up one folder's findings as a row of the class's table or CSV. The input is what build.sh and
# memtest printed. The environment has the `folder`, the exit `status` of its check, the file in which
# the findings were `saved`, `csv` if that is wanted, and the `width` of the table's first column.
# The exit status is 0 only for a pass.

function joined(list, item, separator) { return list == "" || item == "" ? list item : list separator item }

function labelled(label, text) { return text == "" ? "" : label text }

# A spreadsheet would take some texts for formulas, numbers or dates.
function csv_text(text) {
    if (text ~ /^([-=+@0-9 \t\r\n]|\.[0-9])/)
        text = "'" text
    if (text !~ /[^-A-Za-z0-9\/._ ]/)
        return text
    gsub(/"/, "\"\"", text)
    return "\"" text "\""
}

# A letter of UTF-8 can have several bytes, and takes one column.
function padded(text, width,    letters, gap) {
    letters = text
    gsub(/[\200-\277]/, "", letters)
    for (gap = width - length(letters); gap > 0; gap--)
        text = text " "
    return text
}

function result_of(status) {
    if (status == 2)
        return "did not build"
    if (status == 1 && count["FAIL"])
        return "fail"
    if (status <= 1 && count["incomplete"])
        return "incomplete"
    return status == 0 && count["ok"] + count["warn"] ? "pass" : "was not checked"
}

function print_csv() {
    printf "%s,%s,%s,%s,%s,%s,", csv_text(ENVIRON["folder"]), result, passed, failed, warned, skipped
    printf "%s,%s,%s,", csv_text(first_failure), csv_text(subfolder), csv_text(reason)
    printf "%s,%s,%s\n", csv_text(warnings), csv_text(ENVIRON["saved"]), csv_text(not_run)
}

function print_table(    outcome, notes, row) {
    outcome = result == "pass" ? "-" : result == "fail" ? first_failure : result
    outcome = outcome (subfolder == "" ? "" : " (in " subfolder ")")
    notes = joined(reason, labelled("warnings: ", warnings), " | ")
    notes = joined(notes, labelled("not run: ", not_run), " | ")
    notes = joined(notes, labelled("saved in ", ENVIRON["saved"]), " | ")
    row = padded(ENVIRON["folder"], ENVIRON["width"] + 0) sprintf(" %6s %6s %8s %7s  ", passed, failed, warned, skipped)
    row = row (notes == "" ? outcome : padded(outcome, 28) "  " notes)
    gsub(/[\001-\037\177]/, "?", row)
    print row
}

/^(ok|warn|FAIL|skip|incomplete) +[a-zA-Z]/ {
    count[$1]++
    check = $0
    sub(/^[a-zA-Z]+ +/, "", check)
    if ($1 == "FAIL" && first_failure == "")
        first_failure = check
    if ($1 == "warn")
        warnings = joined(warnings, check, "; ")
    if ($1 == "incomplete")
        not_run = joined(not_run, check (check ~ /: / ? "" : ": it ran out of time"), "; ")
    # The row names the first failure already, and realloc is optional.
    if ($1 == "skip" && check !~ /: (fix ".*" first|it has no realloc)$/)
        not_run = joined(not_run, check, "; ")
    next
}

sub(/^buddy-check: the allocator is taken from the subfolder /, "") { subfolder = $0; next }
sub(/^buddy-check: checked /, "") { choice = joined(choice, "checked " $0, "; "); next }
sub(/^(buddy-check|memtest): /, "") { last_message = $0; next }
first_error == "" && /error: |undefined reference|multiple definition|needs a compiler/ { first_error = $0 }

END {
    result = result_of(ENVIRON["status"] + 0)
    reason = choice
    if (result == "did not build" || result == "was not checked")
        reason = joined(last_message, first_error, ": ")
    if (result == "was not checked" && reason == "")
        reason = "memtest gave no verdict, and ended with status " ENVIRON["status"]
    if (ENVIRON["status"] + 0 <= 1) {
        passed = count["ok"] + 0
        failed = count["FAIL"] + 0
        warned = count["warn"] + 0
        skipped = count["skip"] + count["incomplete"]
    }
    if (ENVIRON["csv"] != "")
        print_csv()
    else
        print_table()
    exit result != "pass"
}
