# make test, which needs only a C compiler, make and a POSIX shell.

.PHONY: check test test-portable test-allocator

T := $(BUILD)/tests
wrap = $(call on_linux,$(addprefix -Wl$(comma)--wrap=,$(1)))

# These need Linux, or its linker's --wrap.
LINUX_ALLOCATOR_TESTS := tests/allocator/libc_test.c
LINUX_EXAMPLES := examples/shared_memory.c
CLASSIC_TESTS := $(addprefix $(T)/,mymalloc_test vmm_test smalloc_first_fit_test smalloc_buddy_test)
LINUX_SUITES := tests/programs/faults_test.sh
COURSE_SUITES := $(wildcard tests/course/*_test.sh)
MALLOC_TESTS := $(addprefix $(T)/malloc_,api_test memory_test threads_test waiting_test)
MALLOC_SUITES := $(MALLOC_TESTS) tests/malloc/preload_test.sh
# These need glibc too, and a recent one for its mallinfo2.
CLASSIC_SUITES := $(CLASSIC_TESTS) tests/programs/classic_test.sh
HAS_MALLINFO2 := $(call libc_has,mallinfo2)
here = $(filter-out $(2),$(1)) $(call on_linux,$(2))

ALLOCATOR_TESTS := tests/check.c ackerman.c classic/textbook.c zones/buddy_zones.c \
                   $(call here,$(wildcard tests/allocator/*.c),$(LINUX_ALLOCATOR_TESTS))
EXAMPLES := $(patsubst %.c,$(BUILD)/%,$(call here,$(wildcard examples/*.c),$(LINUX_EXAMPLES)))
PORTABLE_SUITES := $(T)/allocator_test $(T)/workload_test $(T)/loops_test \
                   $(filter-out $(CLASSIC_SUITES),$(call here,$(wildcard tests/programs/*_test.sh),$(LINUX_SUITES))) \
                   $(if $(HAS_SBRK),$(CLASSIC_SUITES))
PORTABLE_NEEDS := $(PORTABLE_SUITES) $(EXAMPLES) $(T)/on_terminal $(T)/replay_in_buffer $(T)/metered_memtest \
                  $(call on_linux,$(T)/faulty_memtest) \
                  $(addprefix $(BUILD)/,$(filter-out %.so,$(PRODUCTS)))
RUN_TESTS = @SYSTEM='$(SYSTEM)' BUILD='$(BUILD)' CC='$(CC)' CXX='$(CXX)' LDFLAGS='$(LDFLAGS)' sh tests/run.sh

$(T)/allocator_test: $(call objects,$(ALLOCATOR_TESTS) $(CORE))
$(T)/allocator_test: LIBS = $(call wrap,calloc free)
$(T)/workload_test: $(call objects,tests/check.c tests/workload_test.c ackerman.c)
$(T)/loops_test: $(call objects,tests/check.c $(wildcard tests/loops/*.c) ackerman.c $(CORE))
$(T)/loops_test: LIBS = -lm
$(T)/on_terminal: $(call objects,tests/programs/on_terminal.c)
$(T)/replay_in_buffer: $(call objects,tests/programs/replay_in_buffer.c ackerman.c $(CORE) \
    $(wildcard text/*.c workload/*.c))
$(T)/faulty_memtest: $(call objects,$(MEMTEST_SOURCES) tests/programs/faults.c)
$(T)/faulty_memtest: LIBS = $(call wrap,buddy_alloc buddy_free buddy_destroy job_run) -lm -pthread $(call on_linux,-ldl)

# memtest with the clock and the two backends of metered.c, which wrap the real textbook backend.
METERED := process/clock.c backends/system.c backends/textbook.c
$(T)/metered_memtest: $(call objects,$(filter-out $(METERED),$(MEMTEST_SOURCES)) tests/programs/metered.c) \
    $(BUILD)/objects/tests/real_textbook.o
$(T)/metered_memtest: LIBS = -lm -pthread $(call on_linux,-ldl)
$(BUILD)/objects/tests/real_textbook.o: backends/textbook.c
	@mkdir -p $(@D)
	$(COMPILE) -Dtextbook_backend=real_textbook_backend

$(CLASSIC_TESTS): $(T)/%: $(call objects,tests/check.c tests/classic/system.c tests/classic/%.c)
$(CLASSIC_TESTS): LIBS = $(call wrap,sbrk mmap64)
$(T)/mymalloc_test: $(call objects,classic/mymalloc.c)
$(T)/vmm_test: $(call objects,classic/vmm.c)
$(T)/smalloc_first_fit_test: $(call objects,tests/classic/smalloc_test.c ackerman.c) $(BUILD)/libsmalloc_first_fit.a
$(T)/smalloc_buddy_test: $(call objects,tests/classic/smalloc_test.c ackerman.c) $(BUILD)/libsmalloc.a

# The compiler must not optimise away the calls, or the misuse, that these tests are about.
$(BUILD)/objects/tests/malloc/%.o: EXTRA = -fno-builtin -pthread
$(BUILD)/objects/tests/malloc/api_test.o: WARNINGS =
$(BUILD)/objects/tests/allocator/libc_test.o: EXTRA = -fno-builtin
$(MALLOC_TESTS): $(T)/malloc_%: \
    $(call objects,tests/check.c tests/malloc/%.c ackerman.c) | $(BUILD)/libbuddymalloc.so
$(T)/malloc_%: LIBS = -L$(BUILD) -lbuddymalloc -Wl,-rpath,'$$ORIGIN/..' -pthread
$(T)/subject: $(call objects,tests/malloc/subject.c)
$(T)/subject: LIBS = -pthread

$(addprefix $(T)/,allocator_test workload_test loops_test on_terminal replay_in_buffer faulty_memtest subject) \
    $(T)/metered_memtest $(CLASSIC_TESTS) $(MALLOC_TESTS):
	@mkdir -p $(@D)
	$(LINK)

$(BUILD)/examples/%: $(BUILD)/objects/examples/%.o $(BUILD)/libbuddy.a
	@mkdir -p $(@D)
	$(LINK) -pthread

test: all $(PORTABLE_NEEDS) $(if $(HAS_MALLINFO2),$(MALLOC_SUITES) $(T)/subject)
	$(call name_left_out,$(LINUX_ALLOCATOR_TESTS) $(LINUX_EXAMPLES) $(LINUX_SUITES) $(CLASSIC_SUITES) $(MALLOC_SUITES))
	$(call name_unless,$(HAS_SBRK),glibc's sbrk,$(CLASSIC_SUITES))
	$(call name_unless,$(HAS_MALLINFO2),glibc 2.33,$(MALLOC_SUITES))
	$(RUN_TESTS) $(PORTABLE_SUITES) $(COURSE_SUITES) $(if $(HAS_MALLINFO2),$(MALLOC_SUITES))

check: test

# All but the drop-in malloc, which a sanitizer's own malloc would displace, and the faulty plug-ins,
# whose crashes it would take over.
test-portable: $(PORTABLE_NEEDS)
	$(RUN_TESTS) $(PORTABLE_SUITES)

test-allocator: $(T)/allocator_test $(T)/workload_test
	$(RUN_TESTS) $^
