# Makes gcc's x86-64 assembly add the instructions that it executes to the variable `instructions`.
# The code that is counted stays as the compiler wrote it, and runs far faster than under callgrind.

# Adds the straight stretch of code that ends here. Unlike add, lea leaves the flags as they were.
function add_stretch() {
    if (stretch == 0)
        return
    print "\tmovq %rax, saved_rax(%rip)\n\tmovq instructions(%rip), %rax"
    print "\tleaq " stretch "(%rax), %rax"
    print "\tmovq %rax, instructions(%rip)\n\tmovq saved_rax(%rip), %rax"
    stretch = 0
}

/^\t[a-z]/ { stretch++; falls_through = $1 != "jmp" && $1 != "ret" }
/^\t\.cfi_endproc/ { stretch = falls_through = 0 }
# The assembler may pad with a no-op here. We count one, so that the count errs on the high side.
/^\t\.p2align/ && falls_through { stretch++ }
/^[^\t].*:$/ || /^\t(j[a-z]+|notrack|call|ret)/ { add_stretch() }
# The figures leave out realloc's copy, and the search would spend most of its time there.
{ sub(/memmove@PLT/, "skip_copy"); print }
END { print "\t.text\nskip_copy:\n\tmovq %rdi, %rax\n\tret\n\t.comm saved_rax,8,8\n\t.comm instructions,8,8" }
