# make test, which needs only a C compiler, make and a POSIX shell.

.PHONY: test test-portable test-allocator

T := $(BUILD)/tests
comma := ,
wrap = $(addprefix -Wl$(comma)--wrap=,$(1))

ALLOCATOR_TESTS := tests/check.c $(wildcard tests/allocator/*.c) ackerman.c classic/textbook.c
CLASSIC_TESTS := $(addprefix $(T)/,mymalloc_test vmm_test smalloc_first_fit_test smalloc_buddy_test)
EXAMPLES := $(patsubst %.c,$(BUILD)/%,$(wildcard examples/*.c))
PORTABLE_SUITES := $(T)/allocator_test $(T)/workload_test $(CLASSIC_TESTS) \
                   $(wildcard tests/programs/*_test.sh)
PORTABLE_NEEDS := $(PORTABLE_SUITES) $(EXAMPLES) $(T)/on_terminal $(T)/faulty_memtest \
                  $(addprefix $(BUILD)/,$(filter-out %.so,$(PRODUCTS)))
MALLOC_SUITES := $(T)/malloc_api_test $(T)/malloc_threads_test tests/malloc/preload_test.sh
RUN_TESTS = @BUILD='$(BUILD)' CC='$(CC)' CXX='$(CXX)' LDFLAGS='$(LDFLAGS)' sh tests/run.sh

$(T)/allocator_test: $(call objects,$(ALLOCATOR_TESTS) buddy_allocator.c)
$(T)/allocator_test: LIBS = $(call wrap,calloc free)
$(T)/workload_test: $(call objects,tests/check.c tests/workload_test.c ackerman.c)
$(T)/on_terminal: $(call objects,tests/programs/on_terminal.c)
$(T)/faulty_memtest: $(call objects,$(MEMTEST_SOURCES) tests/programs/faults.c)
$(T)/faulty_memtest: LIBS = $(call wrap,buddy_alloc buddy_free buddy_destroy)

$(CLASSIC_TESTS): $(T)/%: $(call objects,tests/check.c tests/classic/system.c tests/classic/%.c)
$(CLASSIC_TESTS): LIBS = $(call wrap,sbrk mmap)
$(T)/mymalloc_test: $(call objects,classic/mymalloc.c)
$(T)/vmm_test: $(call objects,classic/vmm.c)
$(T)/smalloc_first_fit_test: $(call objects,tests/classic/smalloc_test.c ackerman.c) $(BUILD)/libsmalloc_first_fit.a
$(T)/smalloc_buddy_test: $(call objects,tests/classic/smalloc_test.c ackerman.c) $(BUILD)/libsmalloc.a

# The compiler must not optimise away the calls, or the misuse, that these tests are about.
$(BUILD)/objects/tests/malloc/%.o: EXTRA = -fno-builtin -pthread
$(BUILD)/objects/tests/malloc/api_test.o: WARNINGS =
$(BUILD)/objects/tests/allocator/create_test.o: EXTRA = -fno-builtin
$(T)/malloc_api_test $(T)/malloc_threads_test: $(T)/malloc_%: \
    $(call objects,tests/check.c tests/malloc/%.c ackerman.c) | $(BUILD)/libbuddymalloc.so
$(T)/malloc_%: LIBS = -L$(BUILD) -lbuddymalloc -Wl,-rpath,'$$ORIGIN/..' -pthread
$(T)/subject: $(call objects,tests/malloc/subject.c)
$(T)/subject: LIBS = -pthread

$(addprefix $(T)/,allocator_test workload_test on_terminal faulty_memtest malloc_api_test \
    malloc_threads_test subject) $(CLASSIC_TESTS):
	@mkdir -p $(@D)
	$(LINK)

$(BUILD)/examples/%: $(BUILD)/objects/examples/%.o $(BUILD)/libbuddy.a
	@mkdir -p $(@D)
	$(LINK) -pthread

test: all $(PORTABLE_NEEDS) $(MALLOC_SUITES) $(T)/subject
	$(RUN_TESTS) $(PORTABLE_SUITES) $(MALLOC_SUITES)

# All but the drop-in malloc, which a sanitizer's own malloc would displace.
test-portable: $(PORTABLE_NEEDS)
	$(RUN_TESTS) $(PORTABLE_SUITES)

test-allocator: $(T)/allocator_test $(T)/workload_test
	$(RUN_TESTS) $^
