# The checks that need more than a C compiler. docs/reliability.md says what each one shows.
# .ci/run calls them all, with smaller values for these:

STATES ?= 200000
FUZZ_RUNS ?= 1000000
MUTANTS ?= all
KILLED_CALLS ?= 1000

.PHONY: differential sanitize coverage explore fuzz mutate kill worst-case

SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all

sanitize:
	ASAN_OPTIONS=allocator_may_return_null=1 $(MAKE) BUILD=$(BUILD)/sanitize CFLAGS='$(SANITIZE)' \
	    LDFLAGS='$(SANITIZE)' CPPFLAGS='-DSMALL_REGIONS_ONLY -DBUDDY_DEBUG' test-portable

coverage:
	rm -f $(BUILD)/coverage/objects/core/*.gcda
	DAMAGE_RUNS=200 $(MAKE) BUILD=$(BUILD)/coverage CC=gcc CFLAGS='-O0 --coverage' test-allocator
	sh tests/deep/coverage.sh $(BUILD)/coverage/objects/core/allocator.o

# One for each tests/deep/*_test.sh: check-costs, check-install, and so on.
check-%: tests/deep/%_test.sh all $(T)/on_terminal $(T)/faulty_memtest $(T)/subject
	$(RUN_TESTS) $<

$(BUILD)/objects/tests/deep/explore.o: EXTRA = -DBUDDY_DEBUG
$(T)/explore: $(call objects,tests/deep/explore.c)
$(T)/worst_case: $(call objects,tests/deep/worst_case.c $(CORE))
$(T)/kill: $(call objects,tests/deep/kill.c ackerman.c $(CORE))
$(T)/kill: LIBS = -Wl,-z,now
$(T)/explore $(T)/worst_case $(T)/kill:
	@mkdir -p $(@D)
	$(LINK)

explore: $(T)/explore
	$< $(STATES)

kill: $(T)/kill
	$< $(KILLED_CALLS)

# For a change that is meant to keep behaviour: make differential [AGAINST=commit] [MODES='eager exact']
AGAINST ?= HEAD
differential: $(call objects,tests/deep/differential.c ackerman.c $(CORE))
	@mkdir -p $(BUILD)/against
	git archive $(AGAINST) buddy_allocator.c buddy_allocator.h | tar -x -C $(BUILD)/against
	$(LINK:$@=$(BUILD)/against/new)
	$(CC) $(CFLAGS) $(wordlist 1,2,$^) $(BUILD)/against/buddy_allocator.c -o $(BUILD)/against/old
	cd $(BUILD)/against && ./old $(MODES) >old.txt && ./new $(MODES) >new.txt && cmp old.txt new.txt
	@echo "$$(grep -c . $(BUILD)/against/new.txt) runs gave the same offsets and image bytes as $(AGAINST)"

worst-case: $(T)/worst_case
	sh tests/deep/worst_case.sh $<

mutate: $(call objects,$(ALLOCATOR_TESTS)) | buddy_allocator.c
	python3 tests/deep/mutate.py $(MUTANTS) $^

FUZZERS := calls attach trace size
.PHONY: $(FUZZERS:%=fuzz-%)

$(BUILD)/fuzz/calls: $(CORE) tests/allocator/model.c classic/textbook.c
$(BUILD)/fuzz/attach: $(CORE)
$(BUILD)/fuzz/trace: $(CORE) ackerman.c $(wildcard text/*.c workload/*.c)
$(BUILD)/fuzz/size: text/size.c
$(BUILD)/fuzz/%: tests/fuzz/%.c $(wildcard *.h */*.h */*/*.h)
	@mkdir -p $@-corpus
	clang $(LANGUAGE) $(SANITIZE) -DBUDDY_DEBUG -fsanitize=fuzzer $(filter %.c,$^) -o $@

# An input that fails is saved beside the fuzzer, which replays it when given its name.
fuzz: $(FUZZERS:%=fuzz-%)
fuzz-trace: SAMPLES = tests/fixtures
$(FUZZERS:%=fuzz-%): fuzz-%: $(BUILD)/fuzz/%
	$< -seed=1 -runs=$(FUZZ_RUNS) -max_len=512 -len_control=20 -timeout=20 \
	    -artifact_prefix=$<- $<-corpus $(SAMPLES) 2>$<.log || { tail -n 40 $<.log; exit 1; }
	@echo "$*: $$(tail -n 1 $<.log)"
