# `make help` lists the targets.

CFLAGS ?= -O2 -g
BUILD ?= build
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib

VERSION := $(shell sed -n 's/.*define BUDDY_VERSION "\(.*\)"/\1/p' buddy_allocator.h)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
SONAME := libbuddy.so.$(MAJOR)

# The library and memtest need only POSIX and getopt_long. The rest needs Linux, and is left out elsewhere.
SYSTEM := $(shell uname -s)
ifeq ($(SYSTEM),Linux)
FEATURES := -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64
on_linux = $(1)
else
FEATURES := -D_XOPEN_SOURCE=700 -D_DARWIN_C_SOURCE -D_FILE_OFFSET_BITS=64
endif
name_left_out = $(if $(filter Linux,$(SYSTEM)),,@echo "Left out, since they need Linux:" $(notdir $(1)))

# $(call libc_has,NAME) is not empty if malloc.h declares that name.
libc_has = $(call on_linux,$(shell echo 'int main(void) { (void)$(1); }' | \
    $(CC) $(CPPFLAGS) -include malloc.h -fsyntax-only -x c - 2>/dev/null && echo yes))
# Some course allocators move the program break, which musl does not allow.
HAS_SBRK := $(call libc_has,__GLIBC__)
name_unless = $(if $(1),,$(call on_linux,@echo "Left out$(comma) since they need $(2):" $(notdir $(3))))

# Kept apart from CFLAGS, so that overriding those loses nothing that the build needs.
LANGUAGE := -std=c11 -I. -Izones -Icourse -Icourse $(FEATURES)
WARNINGS := -Wall -Wextra -Wpedantic
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(EXTRA) -MMD -MP -c $< -o $@
LINK = $(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBS) $(LDLIBS) -o $@

comma := ,
objects = $(patsubst %.c,$(BUILD)/objects/%.o,$(1))

# We compile the parts, so that errors, coverage and the debugger point there.
CORE := core/allocator.c
MEMTEST_SOURCES := memtest.c ackerman.c $(CORE) classic/textbook.c \
                   $(wildcard cli/*.c cli/*/*.c backends/*.c process/*.c text/*.c workload/*.c) \
                   $(filter-out checker/adapters/%,$(wildcard checker/*/*.c))
LIBRARY_OBJECTS := $(BUILD)/shared/core/allocator.o $(BUILD)/shared/zones/buddy_zones.o
HEADERS := buddy_allocator.h zones/buddy_zones.h course/memtest_heap.h
MALLOC_SOURCES := $(wildcard malloc/*.c) $(CORE)
SBRK_PRODUCTS := vmm mymalloc libsmalloc.a libsmalloc_first_fit.a
LINUX_PRODUCTS := libbuddy.so libbuddymalloc.so
PRODUCTS := memtest buddy-check libbuddy.a $(call on_linux,$(LINUX_PRODUCTS)) $(if $(HAS_SBRK),$(SBRK_PRODUCTS))

.PHONY: FORCE all help run check-mine bench analysis install uninstall dist clean
.DELETE_ON_ERROR:
.SECONDARY:

all: memtest $(PRODUCTS:%=$(BUILD)/%)
	$(call name_left_out,$(SBRK_PRODUCTS) $(LINUX_PRODUCTS))
	$(call name_unless,$(HAS_SBRK),glibc's sbrk,$(SBRK_PRODUCTS))

help:
	@printf '%s\n' \
	    'make                      the programs and libraries' \
	    'make run                  an Ackermann sweep, with a conclusion and a graph' \
	    'make test, make check     the tests' \
	    'make check-mine DIR=path  look for faults in an allocator of your own' \
	    'make bench [SECTIONS=..]  the benchmarks of docs/performance.md' \
	    'make analysis             the write-up' \
	    'make mutate FOLDER=path   see if the tests notice small changes to that code' \
	    'make lint                 format, static and type checks' \
	    'make install, uninstall   with PREFIX, LIBDIR and DESTDIR' \
	    'make dist, clean          a tarball of the last commit; remove what was built' \
	    'docs/reliability.md lists the deeper checks, and .ci/run runs them all.'

run:
	@$(MAKE) -s --no-print-directory memtest
	@./memtest -b 128 -s 128M -n 1:3 -m 1:8 --allocator buddy,textbook,system --plot $(BUILD)/sweep.svg

MINE ?= $(BUILD)/mine.so

# DIR comes through the environment, so that it may have any characters.
check-mine:
	@$(MAKE) -s --no-print-directory $(BUILD)/buddy-check
	@SYSTEM='$(SYSTEM)' CC='$(CC)' CXX='$(CXX)' $(BUILD)/buddy-check --keep '$(MINE)' $(OPTIONS) "$$DIR"

clean:
	rm -rf $(BUILD) memtest

# The script goes by the contents, since a checkout gives files any dates.
buddy_allocator.c: FORCE
	@sh core/assemble.sh
FORCE:
.PRECIOUS: buddy_allocator.c
$(foreach kind,objects shared preload,$(BUILD)/$(kind)/core/allocator.o): | buddy_allocator.c

# ---- Objects: plain, for the shared library, and for the drop-in malloc ----

$(BUILD)/objects/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE)

$(BUILD)/shared/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -fPIC $(call on_linux,-fno-semantic-interposition)

$(BUILD)/preload/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -fPIC -fvisibility=hidden -pthread

$(BUILD)/preload/malloc/malloc.o: EXTRA = -fno-builtin

-include $(shell find $(BUILD)/objects $(BUILD)/shared $(BUILD)/preload -name '*.d' 2>/dev/null)

# ---- Programs and libraries ----

memtest: $(BUILD)/memtest
	rm -f $@ && cp $< $@

$(BUILD)/memtest: LIBS = -lm -pthread $(call on_linux,-ldl)
$(BUILD)/memtest: $(call objects,$(MEMTEST_SOURCES))
	$(LINK)

$(BUILD)/buddy-check: $(BUILD)/memtest
	printf '%s\n' '#!/bin/sh' 'export BUDDY_CHECK="$$0" MEMTEST="$$(dirname "$$0")/memtest"' \
	    'exec sh "$(CURDIR)/checker/buddy-check" "$$@"' >$@
	chmod +x $@

$(BUILD)/vmm: $(call objects,classic/vmm_main.c classic/vmm.c $(wildcard text/*.c))
	$(LINK)

$(BUILD)/mymalloc: $(call objects,classic/mymalloc_main.c classic/mymalloc.c)
	$(LINK)

$(BUILD)/libbuddy.a: $(LIBRARY_OBJECTS)
$(BUILD)/libsmalloc.a: $(call objects,classic/smalloc_buddy.c classic/smalloc_common.c)
$(BUILD)/libsmalloc_first_fit.a: $(call objects,classic/smalloc_first_fit.c classic/smalloc_common.c)
$(BUILD)/%.a:
	rm -f $@ && $(AR) rcs $@ $^

$(BUILD)/libbuddy.so: $(LIBRARY_OBJECTS)
	$(LINK) -shared -Wl,-soname,$(SONAME)
	ln -sf libbuddy.so $(BUILD)/$(SONAME)

# Bound at load time and never unloaded, so that the loader has no work to do inside a call.
$(BUILD)/libbuddymalloc.so: $(MALLOC_SOURCES:%.c=$(BUILD)/preload/%.o)
	$(LINK) -shared -pthread -Wl,-z,now,-z,nodelete,-Bsymbolic-functions

# ---- Benchmarks and the write-up ----

BENCHMARKS := patterns-buddy patterns-textbook patterns-malloc latency-buddy threads stack_pointer \
              replay-buddy replay-malloc one_run-buddy one_run-textbook full_cache slowest_call cliffs resident

# libc's malloc is called as cheaply as a shared library allows, and never optimised away.
$(BUILD)/objects/bench/%.o: EXTRA = -fno-builtin-malloc -fno-builtin-calloc -fno-builtin-free -fno-plt

$(addprefix $(BUILD)/objects/bench/,$(filter patterns-%,$(BENCHMARKS:=.o))): \
$(BUILD)/objects/bench/patterns-%.o: bench/patterns.c
	@mkdir -p $(@D)
	$(COMPILE) -DCANDIDATE_$*

$(addprefix $(BUILD)/objects/bench/,$(filter replay-%,$(BENCHMARKS:=.o))): \
$(BUILD)/objects/bench/replay-%.o: bench/replay.c
	@mkdir -p $(@D)
	$(COMPILE) -DCANDIDATE_$*

$(addprefix $(BUILD)/objects/bench/,$(filter one_run-%,$(BENCHMARKS:=.o))): \
$(BUILD)/objects/bench/one_run-%.o: bench/one_run.c
	@mkdir -p $(@D)
	$(COMPILE) -DCANDIDATE_$*

$(BUILD)/objects/bench/latency-buddy.o: bench/patterns.c
	@mkdir -p $(@D)
	$(COMPILE) -DLATENCY

$(BUILD)/bench/replay-buddy $(BUILD)/bench/replay-malloc: $(call objects,$(wildcard text/*.c workload/*.c))
$(BUILD)/bench/stack_pointer: $(call objects,backends/pages.c)
$(BUILD)/bench/%: $(BUILD)/objects/bench/%.o $(call objects,ackerman.c $(CORE) classic/textbook.c)
	@mkdir -p $(@D)
	$(LINK) -pthread

bench: all $(BENCHMARKS:%=$(BUILD)/bench/%)
	@command -v python3 >/dev/null || { echo "make bench needs python3 (package python3)" >&2; exit 1; }
	python3 bench/bench.py $(BUILD) $(SECTIONS)

analysis: memtest $(addprefix $(BUILD)/bench/,one_run-buddy one_run-textbook full_cache)
	sh analysis/typeset.sh --check-tools
	sh analysis/sweep.sh $(BUILD)
	sh analysis/typeset.sh

# ---- Installing ----

# Some shells leave the ~ in PREFIX=~/.local as it is, and a .pc file needs whole paths.
whole_path = $(if $(filter ~ ~/%,$(firstword $(1))),$(HOME)$(patsubst ~%,%,$(1)),$(if $(filter ~%,$(firstword $(1))),$\
    $(error write $(1) without the ~),$(if $(filter-out /%,$(firstword $(1))),$(CURDIR)/)$(1)))
WHOLE_PREFIX = $(call whole_path,$(PREFIX))
WHOLE_LIBDIR = $(call whole_path,$(LIBDIR))
ROOT = $(call whole_path,$(DESTDIR))$(WHOLE_PREFIX)
LIB = $(call whole_path,$(DESTDIR))$(WHOLE_LIBDIR)

# The loader looks in /usr by itself. A program has to tell it of any other prefix.
RUN_PATH = $(if $(filter /usr,$(WHOLE_PREFIX)),,$(call on_linux, -Wl$(comma)-rpath$(comma)$${libdir}))

PACKAGE_FILES := pkgconfig/buddy.pc cmake/buddy/buddy-config.cmake cmake/buddy/buddy-config-version.cmake
ADAPTER_FILES := $(wildcard checker/adapters/*) course/memtest_heap.h
PROGRAM_PAGES := $(wildcard docs/man/*.1)

install: all
	install -d "$(ROOT)/bin" "$(ROOT)/include" "$(LIB)/pkgconfig" "$(LIB)/cmake/buddy" \
	    "$(ROOT)/share/man/man1" "$(ROOT)/share/man/man3" "$(ROOT)/share/buddy"
	install -m 755 $(BUILD)/memtest checker/buddy-check "$(ROOT)/bin"
	install -m 644 $(ADAPTER_FILES) "$(ROOT)/share/buddy"
	install -m 644 $(HEADERS) "$(ROOT)/include"
	install -m 644 $(BUILD)/libbuddy.a "$(LIB)"
ifeq ($(SYSTEM),Linux)
	install -m 644 $(BUILD)/libbuddymalloc.so "$(LIB)"
	install -m 644 $(BUILD)/libbuddy.so "$(LIB)/libbuddy.so.$(VERSION)"
	ln -sf libbuddy.so.$(VERSION) "$(LIB)/$(SONAME)"
	ln -sf $(SONAME) "$(LIB)/libbuddy.so"
endif
	install -m 644 $(PROGRAM_PAGES) "$(ROOT)/share/man/man1"
	install -m 644 docs/man/buddy.3 "$(ROOT)/share/man/man3"
	printf '%s\n' 'prefix=$(WHOLE_PREFIX)' 'libdir=$(patsubst $(WHOLE_PREFIX)/%,$${prefix}/%,$(WHOLE_LIBDIR))' \
	    'includedir=$${prefix}/include' '' 'Name: buddy' \
	    'Description: Buddy-system memory allocator' 'Version: $(VERSION)' \
	    'Cflags: -I$${includedir}' 'Libs: -L$${libdir}$(RUN_PATH) -lbuddy' >"$(LIB)/pkgconfig/buddy.pc"
	printf '%s\n' 'if(NOT TARGET buddy::buddy)' 'add_library(buddy::buddy STATIC IMPORTED)' \
	    'set_target_properties(buddy::buddy PROPERTIES IMPORTED_LOCATION "$(WHOLE_LIBDIR)/libbuddy.a"' \
	    '    INTERFACE_INCLUDE_DIRECTORIES "$(WHOLE_PREFIX)/include")' 'endif()' \
	    >"$(LIB)/cmake/buddy/buddy-config.cmake"
	printf '%s\n' 'set(PACKAGE_VERSION $(VERSION))' \
	    'if(PACKAGE_FIND_VERSION_MAJOR EQUAL $(MAJOR) AND NOT PACKAGE_FIND_VERSION VERSION_GREATER $(VERSION))' \
	    'set(PACKAGE_VERSION_COMPATIBLE TRUE)' 'endif()' \
	    'if(PACKAGE_FIND_VERSION VERSION_EQUAL $(VERSION))' 'set(PACKAGE_VERSION_EXACT TRUE)' 'endif()' \
	    >"$(LIB)/cmake/buddy/buddy-config-version.cmake"
	cd "$(LIB)" && chmod 644 $(PACKAGE_FILES)

uninstall:
	rm -f $(foreach file,$(notdir $(ADAPTER_FILES)),"$(ROOT)/share/buddy/$(file)") "$(ROOT)/bin/buddy-check"
	rm -f "$(ROOT)/bin/memtest" $(foreach header,$(notdir $(HEADERS)),"$(ROOT)/include/$(header)") \
	    $(foreach page,$(notdir $(PROGRAM_PAGES)),"$(ROOT)/share/man/man1/$(page)") "$(ROOT)/share/man/man3/buddy.3"
	for file in libbuddy.a libbuddy.so $(SONAME) libbuddy.so.$(VERSION) libbuddymalloc.so \
	    $(PACKAGE_FILES); do rm -f "$(LIB)/$$file"; done

# Of the last commit.
dist:
	@mkdir -p $(BUILD)
	git archive --prefix=buddy-$(VERSION)/ -o $(BUILD)/buddy-$(VERSION).tar.gz HEAD

include tests/test.mk tests/lint.mk tests/deep.mk
