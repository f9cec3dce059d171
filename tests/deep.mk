# The checks that need more than a C compiler. docs/reliability.md says what each one shows.
# .ci/run calls them all, with smaller values for these:

STATES ?= 200000
FUZZ_RUNS ?= 1000000
MUTANTS ?= all
KILLED_CALLS ?= 1000
SEQUENCES ?= 1000000

.PHONY: differential sanitize coverage explore fuzz mutate suites kill worst-case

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
$(T)/worst_case: $(call objects,tests/deep/worst_case.c) $(BUILD)/counting/allocator.o
$(T)/worst_case_search: $(call objects,tests/deep/worst_case_search.c ackerman.c) $(BUILD)/counting/allocator.o
$(T)/kill: $(call objects,tests/deep/kill.c ackerman.c $(CORE))
$(T)/kill: LIBS = -Wl,-z,now
$(T)/zones_test: $(call objects,tests/check.c tests/allocator/zones_test.c zones/buddy_zones.c ackerman.c $(CORE))
$(T)/explore $(T)/worst_case $(T)/worst_case_search $(T)/kill $(T)/zones_test:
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

# The figures in the docs are for this compiler and these flags, whatever CC and CFLAGS say.
$(BUILD)/counting/allocator.o: buddy_allocator.c buddy_allocator.h tests/deep/count_instructions.awk
	@gcc -dumpmachine | grep -q '^x86_64.*linux' || { echo 'worst-case needs gcc for x86-64 Linux' >&2; exit 1; }
	@mkdir -p $(@D)
	gcc -std=c11 -O2 -S $< -o $(@D)/plain.s
	awk -f tests/deep/count_instructions.awk $(@D)/plain.s >$(@D)/counting.s
	gcc -c $(@D)/counting.s -o $@

# make worst-case [SEQUENCES=count] [SEED=number]
worst-case: $(T)/worst_case $(T)/worst_case_search
	sh tests/deep/worst_case.sh docs/reliability.md $^ $(SEQUENCES) $(SEED)

# make mutate [FOLDER='folders or files'] [MUTANTS=count] [SEED=number] [JOBS=count]
FOLDER = core
SEED = 1
JOBS = $(shell getconf _NPROCESSORS_ONLN)

# The tests that must notice a change to each folder. A file goes by the nearest folder that is here.
TESTS_OF_core = $(T)/allocator_test
TESTS_OF_zones = $(T)/zones_test
TESTS_OF_cli = $(MEMTEST_SUITES) $(COURSE_SUITES)
TESTS_OF_memtest.c = $(TESTS_OF_cli)
TESTS_OF_backends = $(TESTS_OF_cli)
TESTS_OF_process = $(TESTS_OF_cli)
TESTS_OF_checker = tests/course/checker_test.sh tests/course/proofs_test.sh tests/deep/mistakes_test.sh
TESTS_OF_checker/adapters = tests/course/checker_test.sh tests/deep/students_test.sh
TESTS_OF_checker/child/sanitized.c = $(TESTS_OF_checker/adapters)
TESTS_OF_text = $(MEMTEST_SUITES) tests/programs/classic_test.sh
TESTS_OF_workload = $(T)/workload_test $(MEMTEST_SUITES)
TESTS_OF_ackerman.c = $(TESTS_OF_workload)
TESTS_OF_malloc = $(MALLOC_SUITES)
TESTS_OF_classic = $(CLASSIC_SUITES)
TESTS_OF_classic/textbook.c = $(T)/allocator_test $(MEMTEST_SUITES)
TESTS_OF_ports = tests/deep/ports_test.sh

MEMTEST_SUITES = $(filter-out $(patsubst %,tests/programs/%_test.sh,assemble builds classic examples), \
    $(wildcard tests/programs/*_test.sh))

# The script builds in a copy of the project, and always into that copy's build/.
mutate:
	@python3 -B tests/deep/mutate.py --folder='$(FOLDER)' --mutants='$(MUTANTS)' --seed='$(SEED)' --jobs='$(JOBS)' \
	    $(foreach row,$(filter TESTS_OF_%,$(.VARIABLES)),'$(row:TESTS_OF_%=%)=$($(row):$(BUILD)/%=build/%)')

# Builds what SUITES need. A script may run any of the programs. The tests of the ports compile them
# themselves, so we compile them here only to learn whether a mutant is worth testing.
suites: $(SUITES) \
    $(if $(filter %.sh,$(filter-out $(TESTS_OF_ports),$(SUITES))),all $(filter-out $(PORTABLE_SUITES),$(PORTABLE_NEEDS)) $(T)/subject) \
    $(if $(filter $(TESTS_OF_ports),$(SUITES)),$(call objects,$(wildcard ports/*.c)))

$(BUILD)/objects/ports/picolibc.o: EXTRA = --specs=picolibc.specs
$(BUILD)/objects/ports/%.o: ports/%.c
	@mkdir -p $(@D)
	arm-none-eabi-gcc -std=c11 -I. $(ON_ARM) -DBUDDY_HEAP_LOG $(CFLAGS) $(EXTRA) -MMD -MP -c $< -o $@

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
