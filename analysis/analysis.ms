.\" The write-up. Each \*[name] is a figure that figures.awk takes from the data.
.nr LL 6.5i
.nr PO 0.9i
.nr HM 0.8i
.nr FM 0.8i
.nr PS 11
.nr VS 14
.nr HY 0
.ds CH
.TL
A buddy allocator under Ackermann's function
.LP
Each call of A(n,\~m) allocates a block of up to half a megabyte, fills it, recurses, checks it
and frees it: one cycle.
Buddy, the textbook buddy allocator and libc's malloc get the same requests.
The two buddy allocators have a region of \*[region]\~MiB and 128-byte basic blocks.
The first graph shows medians; other times are the best of seven rounds (\*[processor]).
.SH
1. Time grows with the number of cycles
.LP
For n from 1 to 3 and m from 1 to 8, the cycles grow from four to \*[millions] million.
In short runs, filling a few large blocks weighs more.
The line for malloc jumps where it returns pages that it needs again.
.PSPIC sweep.eps 6.5i
.SH
2. Filling takes most of the time
.LP
In A(3,\~8), filling and checking take \*[filling]% of the textbook allocator's time.
They hide the allocator: a whole cycle takes \*[full]\~ns on buddy, \*[full-textbook]\~ns on the
textbook and \*[full-system]\~ns on malloc.
All runs are warm, and the two buddy allocators have huge pages.
The bars split the textbook's cycle by subtracting runs.
\[lq]The rest\[rq] is buddy's time without filling.
.PSPIC shares.eps 6.5i
.bp
.SH
3. Large basic blocks speed up only the textbook, and waste memory
.LP
A larger basic block leaves fewer orders to split through.
From 32\~bytes to 32\~KiB, the textbook's cycle goes from \*[textbook-32] to
\*[textbook-32768]\~ns without filling, and buddy's from \*[buddy-32] to \*[buddy-32768]\~ns.
The price is waste, the share of the live blocks that nobody asked for: \*[waste-32]% at
32\~bytes, \*[waste-2048]% at 2\~KiB and \*[waste-32768]% at 32\~KiB.
Rounding to powers of two sets the floor.
.PSPIC block_size.eps 6.5i
.SH
4. The bottleneck, and what we changed
.LP
The textbook allocator merges on every free.
The next request often splits that block again.
Each step edits a list and a header in another cache line, and the processor mispredicts the
number of steps.
This undone work costs \*[splitting]\~ns in each cycle.
.LP
Buddy defers merging.
A freed block is parked on a stack for its size, and the next request of that size pops it.
Parked blocks merge when they reach a limit, or a request finds nothing else.
Sizes repeat, so nearly every call is one push or pop.
.LP
Without filling, a cycle of A(3,\~8) falls from \*[textbook]\~ns to \*[buddy]\~ns, \*[gain] times
as fast; malloc takes \*[system]\~ns.
Buddy with eager merging takes \*[eager]\~ns, so the gain comes from deferral.
The cost is a rare slow call that merges everything, so eager merging remains an option.
.SH
5. A full region
.LP
In 512\~KiB, 8\~MiB and 128\~MiB, buddy runs A(3,\~6) in \*[deferred-512], \*[deferred-8] and
\*[deferred-128] of the textbook's instructions.
Its packed fit takes \*[packed-512], \*[packed-8] and \*[packed-128].
A full cache that evicts at random takes \*[cache] times as long with deferred merging as with eager.
